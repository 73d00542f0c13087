#include <stdio.h>

static long best[20001];

int main(void) {
    long n, seed = 1;
    if (scanf("%ld", &n) != 1) return 1;
    for (; n; n--) {
        seed = seed * 48271 % 2147483647;
        long weight = seed % 900 + 1, worth = seed / 900 % 1000;
        for (long room = 20000; room >= weight; room--)
            if (best[room] < best[room - weight] + worth) best[room] = best[room - weight] + worth;
    }
    printf("%ld", best[20000]);
}
