#include <math.h>
#include <stdint.h>
#include <stdio.h>

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    static int variables[100];
    int hash = 0;
    for (int i = 0; i < n; i++) {
        variables[(i * 7 & 63) + 20] = (i + hash) & 1023;
        hash = (hash + variables[25] + variables[70]) & 65535;
    }
    printf("%d\n", hash);
}
