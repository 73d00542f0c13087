#include <math.h>
#include <stdint.h>
#include <stdio.h>

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    int ring[128];
    unsigned head = 0;
    for (int k = 0; k < 100; k++) ring[k] = 99 - k;
    for (; n; n--, head++) ring[(head + 100) & 127] = (ring[head & 127] + ring[(head + 63) & 127]) % 1000003;
    printf("%d", ring[(head + 99) & 127]);
}
