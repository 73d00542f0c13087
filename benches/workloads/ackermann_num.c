#include <math.h>
#include <stdint.h>
#include <stdio.h>

static long ackermann(long m, long n) { return m ? ackermann(m - 1, n ? ackermann(m, n - 1) : 1) : n + 1; }

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    long sum = 0;
    for (long i = 0; i < n; i++) sum += ackermann(3, 5 + i % 4);
    printf("%g\n", (double)sum);
}
