#include <math.h>
#include <stdint.h>
#include <stdio.h>

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    int32_t x = 1;
    for (; n; n--) {
        x ^= (uint32_t)x << 13;
        x ^= x >> 17;
        x ^= (uint32_t)x << 5;
    }
    printf("%d", x);
}
