#include <stdio.h>

static long f0(long x, long depth);
static long f1(long x, long depth);
static long f2(long x, long depth);
static long f3(long x, long depth);
static long f4(long x, long depth);
static long f5(long x, long depth);
static long f6(long x, long depth);
static long f7(long x, long depth);
static long f8(long x, long depth);
static long f9(long x, long depth);
static long f10(long x, long depth);
static long f11(long x, long depth);
static long f12(long x, long depth);
static long f13(long x, long depth);
static long f14(long x, long depth);
static long f15(long x, long depth);
static long f16(long x, long depth);
static long f17(long x, long depth);
static long f18(long x, long depth);
static long f19(long x, long depth);

static long f0(long x, long depth) { return depth ? (f4((x * 11 + 1) % 65521, depth - 1) + 3 * f18(x + 35, depth - 1)) % 10007 : x % 11; }
static long f1(long x, long depth) { return depth ? (f3((x * 60 + 1) % 65521, depth - 1) + 3 * f15(x + 63, depth - 1)) % 10007 : x % 60; }
static long f2(long x, long depth) { return depth ? (f12((x * 15 + 1) % 65521, depth - 1) + 3 * f6(x + 65, depth - 1)) % 10007 : x % 15; }
static long f3(long x, long depth) { return depth ? (f0((x * 58 + 1) % 65521, depth - 1) + 3 * f12(x + 80, depth - 1)) % 10007 : x % 58; }
static long f4(long x, long depth) { return depth ? (f0((x * 37 + 1) % 65521, depth - 1) + 3 * f14(x + 32, depth - 1)) % 10007 : x % 37; }
static long f5(long x, long depth) { return depth ? (f18((x * 43 + 1) % 65521, depth - 1) + 3 * f3(x + 6, depth - 1)) % 10007 : x % 43; }
static long f6(long x, long depth) { return depth ? (f0((x * 86 + 1) % 65521, depth - 1) + 3 * f0(x + 72, depth - 1)) % 10007 : x % 86; }
static long f7(long x, long depth) { return depth ? (f0((x * 30 + 1) % 65521, depth - 1) + 3 * f12(x + 57, depth - 1)) % 10007 : x % 30; }
static long f8(long x, long depth) { return depth ? (f0((x * 31 + 1) % 65521, depth - 1) + 3 * f16(x + 59, depth - 1)) % 10007 : x % 31; }
static long f9(long x, long depth) { return depth ? (f15((x * 32 + 1) % 65521, depth - 1) + 3 * f17(x + 47, depth - 1)) % 10007 : x % 32; }
static long f10(long x, long depth) { return depth ? (f7((x * 61 + 1) % 65521, depth - 1) + 3 * f7(x + 40, depth - 1)) % 10007 : x % 61; }
static long f11(long x, long depth) { return depth ? (f0((x * 74 + 1) % 65521, depth - 1) + 3 * f13(x + 85, depth - 1)) % 10007 : x % 74; }
static long f12(long x, long depth) { return depth ? (f3((x * 83 + 1) % 65521, depth - 1) + 3 * f5(x + 40, depth - 1)) % 10007 : x % 83; }
static long f13(long x, long depth) { return depth ? (f3((x * 67 + 1) % 65521, depth - 1) + 3 * f10(x + 57, depth - 1)) % 10007 : x % 67; }
static long f14(long x, long depth) { return depth ? (f16((x * 41 + 1) % 65521, depth - 1) + 3 * f6(x + 39, depth - 1)) % 10007 : x % 41; }
static long f15(long x, long depth) { return depth ? (f18((x * 67 + 1) % 65521, depth - 1) + 3 * f15(x + 53, depth - 1)) % 10007 : x % 67; }
static long f16(long x, long depth) { return depth ? (f18((x * 64 + 1) % 65521, depth - 1) + 3 * f1(x + 34, depth - 1)) % 10007 : x % 64; }
static long f17(long x, long depth) { return depth ? (f12((x * 88 + 1) % 65521, depth - 1) + 3 * f13(x + 25, depth - 1)) % 10007 : x % 88; }
static long f18(long x, long depth) { return depth ? (f11((x * 89 + 1) % 65521, depth - 1) + 3 * f17(x + 50, depth - 1)) % 10007 : x % 89; }
static long f19(long x, long depth) { return depth ? (f2((x * 87 + 1) % 65521, depth - 1) + 3 * f14(x + 68, depth - 1)) % 10007 : x % 87; }

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    printf("%ld\n", f0(1, n));
}
