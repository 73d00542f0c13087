#include <stdio.h>

static long ways(long amount, long coin) {
    if (amount == 0 || coin == 1) return 1;
    return ways(amount, coin - 1) + (amount >= coin ? ways(amount - coin, coin) : 0);
}

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    printf("%ld\n", ways(n, 9) % 1000000);
}
