#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    size_t depth = 1, capacity = 256;
    uint64_t *stack = calloc(capacity, sizeof *stack);
    int c;
    do {
        if (depth == capacity) stack = realloc(stack, (capacity *= 2) * sizeof *stack);
        c = getchar_unlocked();
        stack[depth++] = c == EOF ? 0 : c;
        c = getchar_unlocked();
    } while (c != EOF && c & 64);
    do putchar_unlocked(stack[--depth]); while (stack[depth] & 64);
}
