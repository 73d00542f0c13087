#include <math.h>
#include <stdint.h>
#include <stdio.h>

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    double sum = 0;
    for (int i = 0; i < n; i++)
        sum += atan2(i % 100 + 1, i % 37 + 1) + sin(i * 0.001) + log(i + 1) + pow(1.01, i % 50 + 0.5);
    printf("%g\n", sum);
}
