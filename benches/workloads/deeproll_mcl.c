#include <math.h>
#include <stdint.h>
#include <stdio.h>

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    static long ring[8192];
    unsigned long bottom = 0, top = 0, mask = 8191;
    for (long k = 6561; k >= 0; k--) ring[top++ & mask] = k;
    for (; n; n--, top--) ring[--bottom & mask] = (ring[(top - 1) & mask] + ring[(top - 2) & mask]) % 59049;
    printf("%ld", ring[(top - 1) & mask]);
}
