#include <stdio.h>
#include <stdlib.h>

int main(void) {
    long n, seed = 1, check = 0;
    if (scanf("%ld", &n) != 1) return 1;
    long *a = calloc(n + 1, sizeof *a);
    for (long i = 1; i <= n; i++) {
        seed = seed * 48271 % 2147483647;
        long hole = i;
        for (; seed < a[hole - 1]; hole--) a[hole] = a[hole - 1];
        a[hole] = seed;
    }
    for (long i = n; i; i--) check = (check * 3 + a[i]) % 1000003;
    printf("%ld", check);
}
