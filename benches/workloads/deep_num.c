#include <math.h>
#include <stdint.h>
#include <stdio.h>

static int round_number;
static int descend(int depth) { return depth ? (descend(depth - 1) * 3 + round_number) % 1009 : 0; }

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    long sum = 0;
    for (round_number = 0; round_number < n; round_number++) sum += descend(50000);
    printf("%g\n", (double)sum);
}
