#include <stdio.h>
#include <stdlib.h>

int main(void) {
    long n, seed = 1, check = 0;
    if (scanf("%ld", &n) != 1) return 1;
    struct { long distance, waypoint; } *path = calloc(n * n, sizeof *path);
    for (long pair = 0; pair < n * n; pair++) {
        seed = seed * 48271 % 2147483647;
        path[pair].distance = seed % 1000 + 1;
    }
    for (long via = 0; via < n; via++)
        for (long from = 0; from < n; from++)
            for (long to = 0; to < n; to++) {
                long new = path[from * n + via].distance + path[via * n + to].distance;
                if (new < path[from * n + to].distance) path[from * n + to].distance = new, path[from * n + to].waypoint = via;
            }
    for (long pair = n * n - 1; pair >= 0; pair--)
        check = ((check * 3 + path[pair].distance) % 1000003 * 3 + path[pair].waypoint) % 1000003;
    printf("%ld", check);
}
