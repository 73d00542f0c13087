#include <math.h>
#include <stdint.h>
#include <stdio.h>

enum { BITS = 17 };
static struct { long name, value; char used; } table[1 << BITS];

static long *variable(long name) {
    unsigned long slot = name * 0x9e3779b97f4a7c15ul >> (64 - BITS);
    while (table[slot].used && table[slot].name != name) slot = (slot + 1) % (1 << BITS);
    table[slot].used = 1, table[slot].name = name;
    return &table[slot].value;
}

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    long sum = 0;
    for (long k = 0; k < 59049; k++) *variable(k * 387420489) = 0;
    for (; n; n--) sum += (*variable(n * n % 59049 * 387420489))++;
    printf("%ld", sum);
}
