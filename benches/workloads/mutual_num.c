#include <math.h>
#include <stdint.h>
#include <stdio.h>

static long male(long n);
static long female(long n) { return n ? n - male(female(n - 1)) : 1; }
static long male(long n) { return n ? n - female(male(n - 1)) : 0; }

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    long sum = 0;
    for (long i = 0; i < n; i++) sum += female(i & 63);
    printf("%g\n", (double)sum);
}
