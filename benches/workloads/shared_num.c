#include <math.h>
#include <stdint.h>
#include <stdio.h>

static long seed;
static long next(void) { return seed = (seed * 75 + 74) % 65537; }

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    long sum = 0;
    for (long i = 0; i < n; i++) {
        long a = next(), b = next();
        while (b) {
            long rest = a % b;
            a = b, b = rest;
        }
        sum += a;
    }
    printf("%g\n", (double)sum);
}
