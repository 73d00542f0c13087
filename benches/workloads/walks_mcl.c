#include <inttypes.h>
#include <stdio.h>

enum { SIZE = 5 };

static int64_t edges[SIZE * SIZE], walks[SIZE * SIZE], longer[SIZE * SIZE];

int main(void) {
    int64_t n, check = 0;
    if (scanf("%" SCNd64, &n) != 1) return 1;
    for (int i = 0; i < SIZE * SIZE; i++) walks[i] = edges[i] = i * i % 7;
    for (int64_t step = 0; step < n; step++) {
        for (int i = 0; i < SIZE; i++)
            for (int j = 0; j < SIZE; j++) {
                int64_t sum = 0;
                for (int k = 0; k < SIZE; k++) sum += walks[i * SIZE + k] * edges[k * SIZE + j];
                longer[i * SIZE + j] = sum & ((1 << 30) - 1);
            }
        for (int i = 0; i < SIZE * SIZE; i++) walks[i] = longer[i];
    }
    for (int i = 0; i < SIZE * SIZE; i++) check = (check * 31 + walks[i]) % 1000000007;
    printf("%" PRId64 "\n", check);
}
