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
static long f20(long x, long depth);
static long f21(long x, long depth);
static long f22(long x, long depth);
static long f23(long x, long depth);
static long f24(long x, long depth);
static long f25(long x, long depth);
static long f26(long x, long depth);
static long f27(long x, long depth);
static long f28(long x, long depth);
static long f29(long x, long depth);
static long f30(long x, long depth);
static long f31(long x, long depth);
static long f32(long x, long depth);
static long f33(long x, long depth);
static long f34(long x, long depth);
static long f35(long x, long depth);
static long f36(long x, long depth);
static long f37(long x, long depth);
static long f38(long x, long depth);
static long f39(long x, long depth);
static long f40(long x, long depth);
static long f41(long x, long depth);
static long f42(long x, long depth);
static long f43(long x, long depth);
static long f44(long x, long depth);
static long f45(long x, long depth);
static long f46(long x, long depth);
static long f47(long x, long depth);
static long f48(long x, long depth);
static long f49(long x, long depth);
static long f50(long x, long depth);
static long f51(long x, long depth);
static long f52(long x, long depth);
static long f53(long x, long depth);
static long f54(long x, long depth);
static long f55(long x, long depth);
static long f56(long x, long depth);
static long f57(long x, long depth);
static long f58(long x, long depth);
static long f59(long x, long depth);
static long f60(long x, long depth);
static long f61(long x, long depth);
static long f62(long x, long depth);
static long f63(long x, long depth);
static long f64(long x, long depth);
static long f65(long x, long depth);
static long f66(long x, long depth);
static long f67(long x, long depth);
static long f68(long x, long depth);
static long f69(long x, long depth);
static long f70(long x, long depth);
static long f71(long x, long depth);
static long f72(long x, long depth);
static long f73(long x, long depth);
static long f74(long x, long depth);
static long f75(long x, long depth);
static long f76(long x, long depth);
static long f77(long x, long depth);
static long f78(long x, long depth);
static long f79(long x, long depth);
static long f80(long x, long depth);
static long f81(long x, long depth);
static long f82(long x, long depth);
static long f83(long x, long depth);
static long f84(long x, long depth);
static long f85(long x, long depth);
static long f86(long x, long depth);
static long f87(long x, long depth);
static long f88(long x, long depth);
static long f89(long x, long depth);
static long f90(long x, long depth);
static long f91(long x, long depth);
static long f92(long x, long depth);
static long f93(long x, long depth);
static long f94(long x, long depth);
static long f95(long x, long depth);
static long f96(long x, long depth);
static long f97(long x, long depth);
static long f98(long x, long depth);
static long f99(long x, long depth);
static long f100(long x, long depth);
static long f101(long x, long depth);
static long f102(long x, long depth);
static long f103(long x, long depth);
static long f104(long x, long depth);
static long f105(long x, long depth);
static long f106(long x, long depth);
static long f107(long x, long depth);
static long f108(long x, long depth);
static long f109(long x, long depth);
static long f110(long x, long depth);
static long f111(long x, long depth);
static long f112(long x, long depth);
static long f113(long x, long depth);
static long f114(long x, long depth);
static long f115(long x, long depth);
static long f116(long x, long depth);
static long f117(long x, long depth);
static long f118(long x, long depth);
static long f119(long x, long depth);
static long f120(long x, long depth);
static long f121(long x, long depth);
static long f122(long x, long depth);
static long f123(long x, long depth);
static long f124(long x, long depth);
static long f125(long x, long depth);
static long f126(long x, long depth);
static long f127(long x, long depth);
static long f128(long x, long depth);
static long f129(long x, long depth);
static long f130(long x, long depth);
static long f131(long x, long depth);
static long f132(long x, long depth);
static long f133(long x, long depth);
static long f134(long x, long depth);
static long f135(long x, long depth);
static long f136(long x, long depth);
static long f137(long x, long depth);
static long f138(long x, long depth);
static long f139(long x, long depth);
static long f140(long x, long depth);
static long f141(long x, long depth);
static long f142(long x, long depth);
static long f143(long x, long depth);
static long f144(long x, long depth);
static long f145(long x, long depth);
static long f146(long x, long depth);
static long f147(long x, long depth);
static long f148(long x, long depth);
static long f149(long x, long depth);
static long f150(long x, long depth);
static long f151(long x, long depth);
static long f152(long x, long depth);
static long f153(long x, long depth);
static long f154(long x, long depth);
static long f155(long x, long depth);
static long f156(long x, long depth);
static long f157(long x, long depth);
static long f158(long x, long depth);
static long f159(long x, long depth);
static long f160(long x, long depth);
static long f161(long x, long depth);
static long f162(long x, long depth);
static long f163(long x, long depth);
static long f164(long x, long depth);
static long f165(long x, long depth);
static long f166(long x, long depth);
static long f167(long x, long depth);
static long f168(long x, long depth);
static long f169(long x, long depth);
static long f170(long x, long depth);
static long f171(long x, long depth);
static long f172(long x, long depth);
static long f173(long x, long depth);
static long f174(long x, long depth);
static long f175(long x, long depth);
static long f176(long x, long depth);
static long f177(long x, long depth);
static long f178(long x, long depth);
static long f179(long x, long depth);
static long f180(long x, long depth);
static long f181(long x, long depth);
static long f182(long x, long depth);
static long f183(long x, long depth);
static long f184(long x, long depth);
static long f185(long x, long depth);
static long f186(long x, long depth);
static long f187(long x, long depth);
static long f188(long x, long depth);
static long f189(long x, long depth);
static long f190(long x, long depth);
static long f191(long x, long depth);
static long f192(long x, long depth);
static long f193(long x, long depth);
static long f194(long x, long depth);
static long f195(long x, long depth);
static long f196(long x, long depth);
static long f197(long x, long depth);
static long f198(long x, long depth);
static long f199(long x, long depth);

static long f0(long x, long depth) { return depth ? (f34((x * 11 + 1) % 65521, depth - 1) + 3 * f145(x + 35, depth - 1)) % 10007 : x % 11; }
static long f1(long x, long depth) { return depth ? (f30((x * 60 + 1) % 65521, depth - 1) + 3 * f126(x + 63, depth - 1)) % 10007 : x % 60; }
static long f2(long x, long depth) { return depth ? (f166((x * 29 + 1) % 65521, depth - 1) + 3 * f97(x + 15, depth - 1)) % 10007 : x % 29; }
static long f3(long x, long depth) { return depth ? (f124((x * 52 + 1) % 65521, depth - 1) + 3 * f7(x + 58, depth - 1)) % 10007 : x % 52; }
static long f4(long x, long depth) { return depth ? (f155((x * 3 + 1) % 65521, depth - 1) + 3 * f195(x + 60, depth - 1)) % 10007 : x % 3; }
static long f5(long x, long depth) { return depth ? (f68((x * 32 + 1) % 65521, depth - 1) + 3 * f184(x + 78, depth - 1)) % 10007 : x % 32; }
static long f6(long x, long depth) { return depth ? (f26((x * 6 + 1) % 65521, depth - 1) + 3 * f81(x + 5, depth - 1)) % 10007 : x % 6; }
static long f7(long x, long depth) { return depth ? (f6((x * 72 + 1) % 65521, depth - 1) + 3 * f166(x + 4, depth - 1)) % 10007 : x % 72; }
static long f8(long x, long depth) { return depth ? (f97((x * 30 + 1) % 65521, depth - 1) + 3 * f175(x + 57, depth - 1)) % 10007 : x % 30; }
static long f9(long x, long depth) { return depth ? (f185((x * 70 + 1) % 65521, depth - 1) + 3 * f7(x + 31, depth - 1)) % 10007 : x % 70; }
static long f10(long x, long depth) { return depth ? (f195((x * 66 + 1) % 65521, depth - 1) + 3 * f112(x + 73, depth - 1)) % 10007 : x % 66; }
static long f11(long x, long depth) { return depth ? (f59((x * 32 + 1) % 65521, depth - 1) + 3 * f88(x + 89, depth - 1)) % 10007 : x % 32; }
static long f12(long x, long depth) { return depth ? (f56((x * 61 + 1) % 65521, depth - 1) + 3 * f194(x + 40, depth - 1)) % 10007 : x % 61; }
static long f13(long x, long depth) { return depth ? (f5((x * 74 + 1) % 65521, depth - 1) + 3 * f106(x + 85, depth - 1)) % 10007 : x % 74; }
static long f14(long x, long depth) { return depth ? (f25((x * 83 + 1) % 65521, depth - 1) + 3 * f47(x + 40, depth - 1)) % 10007 : x % 83; }
static long f15(long x, long depth) { return depth ? (f30((x * 45 + 1) % 65521, depth - 1) + 3 * f190(x + 67, depth - 1)) % 10007 : x % 45; }
static long f16(long x, long depth) { return depth ? (f108((x * 88 + 1) % 65521, depth - 1) + 3 * f129(x + 27, depth - 1)) % 10007 : x % 88; }
static long f17(long x, long depth) { return depth ? (f77((x * 78 + 1) % 65521, depth - 1) + 3 * f72(x + 66, depth - 1)) % 10007 : x % 78; }
static long f18(long x, long depth) { return depth ? (f129((x * 78 + 1) % 65521, depth - 1) + 3 * f100(x + 7, depth - 1)) % 10007 : x % 78; }
static long f19(long x, long depth) { return depth ? (f122((x * 54 + 1) % 65521, depth - 1) + 3 * f62(x + 56, depth - 1)) % 10007 : x % 54; }
static long f20(long x, long depth) { return depth ? (f170((x * 49 + 1) % 65521, depth - 1) + 3 * f44(x + 73, depth - 1)) % 10007 : x % 49; }
static long f21(long x, long depth) { return depth ? (f179((x * 89 + 1) % 65521, depth - 1) + 3 * f198(x + 50, depth - 1)) % 10007 : x % 89; }
static long f22(long x, long depth) { return depth ? (f22((x * 87 + 1) % 65521, depth - 1) + 3 * f112(x + 68, depth - 1)) % 10007 : x % 87; }
static long f23(long x, long depth) { return depth ? (f27((x * 23 + 1) % 65521, depth - 1) + 3 * f199(x + 69, depth - 1)) % 10007 : x % 23; }
static long f24(long x, long depth) { return depth ? (f100((x * 65 + 1) % 65521, depth - 1) + 3 * f94(x + 6, depth - 1)) % 10007 : x % 65; }
static long f25(long x, long depth) { return depth ? (f120((x * 42 + 1) % 65521, depth - 1) + 3 * f11(x + 81, depth - 1)) % 10007 : x % 42; }
static long f26(long x, long depth) { return depth ? (f151((x * 53 + 1) % 65521, depth - 1) + 3 * f148(x + 85, depth - 1)) % 10007 : x % 53; }
static long f27(long x, long depth) { return depth ? (f43((x * 67 + 1) % 65521, depth - 1) + 3 * f43(x + 32, depth - 1)) % 10007 : x % 67; }
static long f28(long x, long depth) { return depth ? (f3((x * 28 + 1) % 65521, depth - 1) + 3 * f197(x + 72, depth - 1)) % 10007 : x % 28; }
static long f29(long x, long depth) { return depth ? (f140((x * 54 + 1) % 65521, depth - 1) + 3 * f59(x + 68, depth - 1)) % 10007 : x % 54; }
static long f30(long x, long depth) { return depth ? (f88((x * 48 + 1) % 65521, depth - 1) + 3 * f147(x + 61, depth - 1)) % 10007 : x % 48; }
static long f31(long x, long depth) { return depth ? (f68((x * 73 + 1) % 65521, depth - 1) + 3 * f168(x + 80, depth - 1)) % 10007 : x % 73; }
static long f32(long x, long depth) { return depth ? (f186((x * 52 + 1) % 65521, depth - 1) + 3 * f1(x + 68, depth - 1)) % 10007 : x % 52; }
static long f33(long x, long depth) { return depth ? (f33((x * 74 + 1) % 65521, depth - 1) + 3 * f132(x + 29, depth - 1)) % 10007 : x % 74; }
static long f34(long x, long depth) { return depth ? (f109((x * 64 + 1) % 65521, depth - 1) + 3 * f14(x + 49, depth - 1)) % 10007 : x % 64; }
static long f35(long x, long depth) { return depth ? (f145((x * 28 + 1) % 65521, depth - 1) + 3 * f141(x + 67, depth - 1)) % 10007 : x % 28; }
static long f36(long x, long depth) { return depth ? (f105((x * 48 + 1) % 65521, depth - 1) + 3 * f124(x + 56, depth - 1)) % 10007 : x % 48; }
static long f37(long x, long depth) { return depth ? (f88((x * 71 + 1) % 65521, depth - 1) + 3 * f0(x + 72, depth - 1)) % 10007 : x % 71; }
static long f38(long x, long depth) { return depth ? (f159((x * 45 + 1) % 65521, depth - 1) + 3 * f156(x + 61, depth - 1)) % 10007 : x % 45; }
static long f39(long x, long depth) { return depth ? (f153((x * 32 + 1) % 65521, depth - 1) + 3 * f7(x + 84, depth - 1)) % 10007 : x % 32; }
static long f40(long x, long depth) { return depth ? (f45((x * 77 + 1) % 65521, depth - 1) + 3 * f140(x + 26, depth - 1)) % 10007 : x % 77; }
static long f41(long x, long depth) { return depth ? (f23((x * 35 + 1) % 65521, depth - 1) + 3 * f141(x + 7, depth - 1)) % 10007 : x % 35; }
static long f42(long x, long depth) { return depth ? (f172((x * 13 + 1) % 65521, depth - 1) + 3 * f18(x + 5, depth - 1)) % 10007 : x % 13; }
static long f43(long x, long depth) { return depth ? (f115((x * 38 + 1) % 65521, depth - 1) + 3 * f3(x + 34, depth - 1)) % 10007 : x % 38; }
static long f44(long x, long depth) { return depth ? (f68((x * 82 + 1) % 65521, depth - 1) + 3 * f28(x + 26, depth - 1)) % 10007 : x % 82; }
static long f45(long x, long depth) { return depth ? (f88((x * 11 + 1) % 65521, depth - 1) + 3 * f74(x + 24, depth - 1)) % 10007 : x % 11; }
static long f46(long x, long depth) { return depth ? (f40((x * 70 + 1) % 65521, depth - 1) + 3 * f65(x + 24, depth - 1)) % 10007 : x % 70; }
static long f47(long x, long depth) { return depth ? (f168((x * 85 + 1) % 65521, depth - 1) + 3 * f69(x + 40, depth - 1)) % 10007 : x % 85; }
static long f48(long x, long depth) { return depth ? (f116((x * 44 + 1) % 65521, depth - 1) + 3 * f179(x + 66, depth - 1)) % 10007 : x % 44; }
static long f49(long x, long depth) { return depth ? (f121((x * 6 + 1) % 65521, depth - 1) + 3 * f29(x + 42, depth - 1)) % 10007 : x % 6; }
static long f50(long x, long depth) { return depth ? (f98((x * 56 + 1) % 65521, depth - 1) + 3 * f87(x + 27, depth - 1)) % 10007 : x % 56; }
static long f51(long x, long depth) { return depth ? (f66((x * 35 + 1) % 65521, depth - 1) + 3 * f27(x + 68, depth - 1)) % 10007 : x % 35; }
static long f52(long x, long depth) { return depth ? (f53((x * 58 + 1) % 65521, depth - 1) + 3 * f155(x + 5, depth - 1)) % 10007 : x % 58; }
static long f53(long x, long depth) { return depth ? (f57((x * 53 + 1) % 65521, depth - 1) + 3 * f4(x + 21, depth - 1)) % 10007 : x % 53; }
static long f54(long x, long depth) { return depth ? (f9((x * 23 + 1) % 65521, depth - 1) + 3 * f184(x + 60, depth - 1)) % 10007 : x % 23; }
static long f55(long x, long depth) { return depth ? (f180((x * 89 + 1) % 65521, depth - 1) + 3 * f129(x + 57, depth - 1)) % 10007 : x % 89; }
static long f56(long x, long depth) { return depth ? (f139((x * 83 + 1) % 65521, depth - 1) + 3 * f56(x + 69, depth - 1)) % 10007 : x % 83; }
static long f57(long x, long depth) { return depth ? (f115((x * 70 + 1) % 65521, depth - 1) + 3 * f57(x + 86, depth - 1)) % 10007 : x % 70; }
static long f58(long x, long depth) { return depth ? (f7((x * 89 + 1) % 65521, depth - 1) + 3 * f101(x + 76, depth - 1)) % 10007 : x % 89; }
static long f59(long x, long depth) { return depth ? (f82((x * 83 + 1) % 65521, depth - 1) + 3 * f168(x + 57, depth - 1)) % 10007 : x % 83; }
static long f60(long x, long depth) { return depth ? (f15((x * 41 + 1) % 65521, depth - 1) + 3 * f188(x + 19, depth - 1)) % 10007 : x % 41; }
static long f61(long x, long depth) { return depth ? (f54((x * 42 + 1) % 65521, depth - 1) + 3 * f12(x + 12, depth - 1)) % 10007 : x % 42; }
static long f62(long x, long depth) { return depth ? (f19((x * 41 + 1) % 65521, depth - 1) + 3 * f79(x + 23, depth - 1)) % 10007 : x % 41; }
static long f63(long x, long depth) { return depth ? (f106((x * 35 + 1) % 65521, depth - 1) + 3 * f144(x + 19, depth - 1)) % 10007 : x % 35; }
static long f64(long x, long depth) { return depth ? (f2((x * 7 + 1) % 65521, depth - 1) + 3 * f143(x + 78, depth - 1)) % 10007 : x % 7; }
static long f65(long x, long depth) { return depth ? (f55((x * 61 + 1) % 65521, depth - 1) + 3 * f145(x + 24, depth - 1)) % 10007 : x % 61; }
static long f66(long x, long depth) { return depth ? (f199((x * 82 + 1) % 65521, depth - 1) + 3 * f180(x + 68, depth - 1)) % 10007 : x % 82; }
static long f67(long x, long depth) { return depth ? (f9((x * 28 + 1) % 65521, depth - 1) + 3 * f96(x + 47, depth - 1)) % 10007 : x % 28; }
static long f68(long x, long depth) { return depth ? (f25((x * 76 + 1) % 65521, depth - 1) + 3 * f52(x + 89, depth - 1)) % 10007 : x % 76; }
static long f69(long x, long depth) { return depth ? (f110((x * 27 + 1) % 65521, depth - 1) + 3 * f151(x + 66, depth - 1)) % 10007 : x % 27; }
static long f70(long x, long depth) { return depth ? (f26((x * 52 + 1) % 65521, depth - 1) + 3 * f170(x + 40, depth - 1)) % 10007 : x % 52; }
static long f71(long x, long depth) { return depth ? (f129((x * 5 + 1) % 65521, depth - 1) + 3 * f127(x + 44, depth - 1)) % 10007 : x % 5; }
static long f72(long x, long depth) { return depth ? (f156((x * 39 + 1) % 65521, depth - 1) + 3 * f102(x + 5, depth - 1)) % 10007 : x % 39; }
static long f73(long x, long depth) { return depth ? (f40((x * 44 + 1) % 65521, depth - 1) + 3 * f51(x + 75, depth - 1)) % 10007 : x % 44; }
static long f74(long x, long depth) { return depth ? (f34((x * 57 + 1) % 65521, depth - 1) + 3 * f86(x + 30, depth - 1)) % 10007 : x % 57; }
static long f75(long x, long depth) { return depth ? (f68((x * 15 + 1) % 65521, depth - 1) + 3 * f172(x + 51, depth - 1)) % 10007 : x % 15; }
static long f76(long x, long depth) { return depth ? (f140((x * 71 + 1) % 65521, depth - 1) + 3 * f88(x + 65, depth - 1)) % 10007 : x % 71; }
static long f77(long x, long depth) { return depth ? (f196((x * 33 + 1) % 65521, depth - 1) + 3 * f136(x + 11, depth - 1)) % 10007 : x % 33; }
static long f78(long x, long depth) { return depth ? (f185((x * 13 + 1) % 65521, depth - 1) + 3 * f10(x + 20, depth - 1)) % 10007 : x % 13; }
static long f79(long x, long depth) { return depth ? (f43((x * 71 + 1) % 65521, depth - 1) + 3 * f42(x + 30, depth - 1)) % 10007 : x % 71; }
static long f80(long x, long depth) { return depth ? (f68((x * 45 + 1) % 65521, depth - 1) + 3 * f194(x + 79, depth - 1)) % 10007 : x % 45; }
static long f81(long x, long depth) { return depth ? (f129((x * 50 + 1) % 65521, depth - 1) + 3 * f65(x + 46, depth - 1)) % 10007 : x % 50; }
static long f82(long x, long depth) { return depth ? (f87((x * 40 + 1) % 65521, depth - 1) + 3 * f29(x + 33, depth - 1)) % 10007 : x % 40; }
static long f83(long x, long depth) { return depth ? (f154((x * 65 + 1) % 65521, depth - 1) + 3 * f199(x + 20, depth - 1)) % 10007 : x % 65; }
static long f84(long x, long depth) { return depth ? (f148((x * 16 + 1) % 65521, depth - 1) + 3 * f141(x + 44, depth - 1)) % 10007 : x % 16; }
static long f85(long x, long depth) { return depth ? (f10((x * 12 + 1) % 65521, depth - 1) + 3 * f104(x + 51, depth - 1)) % 10007 : x % 12; }
static long f86(long x, long depth) { return depth ? (f37((x * 46 + 1) % 65521, depth - 1) + 3 * f32(x + 17, depth - 1)) % 10007 : x % 46; }
static long f87(long x, long depth) { return depth ? (f157((x * 51 + 1) % 65521, depth - 1) + 3 * f150(x + 12, depth - 1)) % 10007 : x % 51; }
static long f88(long x, long depth) { return depth ? (f146((x * 31 + 1) % 65521, depth - 1) + 3 * f140(x + 75, depth - 1)) % 10007 : x % 31; }
static long f89(long x, long depth) { return depth ? (f20((x * 49 + 1) % 65521, depth - 1) + 3 * f68(x + 40, depth - 1)) % 10007 : x % 49; }
static long f90(long x, long depth) { return depth ? (f144((x * 17 + 1) % 65521, depth - 1) + 3 * f136(x + 61, depth - 1)) % 10007 : x % 17; }
static long f91(long x, long depth) { return depth ? (f70((x * 8 + 1) % 65521, depth - 1) + 3 * f27(x + 40, depth - 1)) % 10007 : x % 8; }
static long f92(long x, long depth) { return depth ? (f3((x * 88 + 1) % 65521, depth - 1) + 3 * f157(x + 4, depth - 1)) % 10007 : x % 88; }
static long f93(long x, long depth) { return depth ? (f23((x * 17 + 1) % 65521, depth - 1) + 3 * f105(x + 8, depth - 1)) % 10007 : x % 17; }
static long f94(long x, long depth) { return depth ? (f48((x * 78 + 1) % 65521, depth - 1) + 3 * f61(x + 56, depth - 1)) % 10007 : x % 78; }
static long f95(long x, long depth) { return depth ? (f41((x * 60 + 1) % 65521, depth - 1) + 3 * f29(x + 24, depth - 1)) % 10007 : x % 60; }
static long f96(long x, long depth) { return depth ? (f174((x * 23 + 1) % 65521, depth - 1) + 3 * f61(x + 16, depth - 1)) % 10007 : x % 23; }
static long f97(long x, long depth) { return depth ? (f111((x * 72 + 1) % 65521, depth - 1) + 3 * f96(x + 40, depth - 1)) % 10007 : x % 72; }
static long f98(long x, long depth) { return depth ? (f140((x * 64 + 1) % 65521, depth - 1) + 3 * f64(x + 43, depth - 1)) % 10007 : x % 64; }
static long f99(long x, long depth) { return depth ? (f25((x * 86 + 1) % 65521, depth - 1) + 3 * f53(x + 43, depth - 1)) % 10007 : x % 86; }
static long f100(long x, long depth) { return depth ? (f10((x * 4 + 1) % 65521, depth - 1) + 3 * f6(x + 40, depth - 1)) % 10007 : x % 4; }
static long f101(long x, long depth) { return depth ? (f185((x * 43 + 1) % 65521, depth - 1) + 3 * f152(x + 60, depth - 1)) % 10007 : x % 43; }
static long f102(long x, long depth) { return depth ? (f100((x * 54 + 1) % 65521, depth - 1) + 3 * f80(x + 11, depth - 1)) % 10007 : x % 54; }
static long f103(long x, long depth) { return depth ? (f16((x * 79 + 1) % 65521, depth - 1) + 3 * f81(x + 61, depth - 1)) % 10007 : x % 79; }
static long f104(long x, long depth) { return depth ? (f28((x * 30 + 1) % 65521, depth - 1) + 3 * f64(x + 82, depth - 1)) % 10007 : x % 30; }
static long f105(long x, long depth) { return depth ? (f199((x * 63 + 1) % 65521, depth - 1) + 3 * f138(x + 87, depth - 1)) % 10007 : x % 63; }
static long f106(long x, long depth) { return depth ? (f91((x * 26 + 1) % 65521, depth - 1) + 3 * f66(x + 72, depth - 1)) % 10007 : x % 26; }
static long f107(long x, long depth) { return depth ? (f53((x * 28 + 1) % 65521, depth - 1) + 3 * f78(x + 34, depth - 1)) % 10007 : x % 28; }
static long f108(long x, long depth) { return depth ? (f92((x * 38 + 1) % 65521, depth - 1) + 3 * f20(x + 14, depth - 1)) % 10007 : x % 38; }
static long f109(long x, long depth) { return depth ? (f192((x * 14 + 1) % 65521, depth - 1) + 3 * f114(x + 86, depth - 1)) % 10007 : x % 14; }
static long f110(long x, long depth) { return depth ? (f147((x * 46 + 1) % 65521, depth - 1) + 3 * f164(x + 32, depth - 1)) % 10007 : x % 46; }
static long f111(long x, long depth) { return depth ? (f99((x * 8 + 1) % 65521, depth - 1) + 3 * f78(x + 44, depth - 1)) % 10007 : x % 8; }
static long f112(long x, long depth) { return depth ? (f47((x * 77 + 1) % 65521, depth - 1) + 3 * f81(x + 41, depth - 1)) % 10007 : x % 77; }
static long f113(long x, long depth) { return depth ? (f62((x * 15 + 1) % 65521, depth - 1) + 3 * f85(x + 72, depth - 1)) % 10007 : x % 15; }
static long f114(long x, long depth) { return depth ? (f156((x * 79 + 1) % 65521, depth - 1) + 3 * f148(x + 14, depth - 1)) % 10007 : x % 79; }
static long f115(long x, long depth) { return depth ? (f62((x * 5 + 1) % 65521, depth - 1) + 3 * f56(x + 34, depth - 1)) % 10007 : x % 5; }
static long f116(long x, long depth) { return depth ? (f102((x * 37 + 1) % 65521, depth - 1) + 3 * f18(x + 73, depth - 1)) % 10007 : x % 37; }
static long f117(long x, long depth) { return depth ? (f18((x * 12 + 1) % 65521, depth - 1) + 3 * f186(x + 5, depth - 1)) % 10007 : x % 12; }
static long f118(long x, long depth) { return depth ? (f162((x * 40 + 1) % 65521, depth - 1) + 3 * f2(x + 48, depth - 1)) % 10007 : x % 40; }
static long f119(long x, long depth) { return depth ? (f126((x * 22 + 1) % 65521, depth - 1) + 3 * f120(x + 15, depth - 1)) % 10007 : x % 22; }
static long f120(long x, long depth) { return depth ? (f128((x * 44 + 1) % 65521, depth - 1) + 3 * f199(x + 12, depth - 1)) % 10007 : x % 44; }
static long f121(long x, long depth) { return depth ? (f130((x * 25 + 1) % 65521, depth - 1) + 3 * f170(x + 25, depth - 1)) % 10007 : x % 25; }
static long f122(long x, long depth) { return depth ? (f198((x * 21 + 1) % 65521, depth - 1) + 3 * f38(x + 43, depth - 1)) % 10007 : x % 21; }
static long f123(long x, long depth) { return depth ? (f78((x * 68 + 1) % 65521, depth - 1) + 3 * f27(x + 80, depth - 1)) % 10007 : x % 68; }
static long f124(long x, long depth) { return depth ? (f75((x * 29 + 1) % 65521, depth - 1) + 3 * f32(x + 21, depth - 1)) % 10007 : x % 29; }
static long f125(long x, long depth) { return depth ? (f139((x * 7 + 1) % 65521, depth - 1) + 3 * f184(x + 43, depth - 1)) % 10007 : x % 7; }
static long f126(long x, long depth) { return depth ? (f159((x * 73 + 1) % 65521, depth - 1) + 3 * f172(x + 29, depth - 1)) % 10007 : x % 73; }
static long f127(long x, long depth) { return depth ? (f45((x * 58 + 1) % 65521, depth - 1) + 3 * f76(x + 71, depth - 1)) % 10007 : x % 58; }
static long f128(long x, long depth) { return depth ? (f40((x * 88 + 1) % 65521, depth - 1) + 3 * f12(x + 34, depth - 1)) % 10007 : x % 88; }
static long f129(long x, long depth) { return depth ? (f64((x * 11 + 1) % 65521, depth - 1) + 3 * f199(x + 60, depth - 1)) % 10007 : x % 11; }
static long f130(long x, long depth) { return depth ? (f110((x * 35 + 1) % 65521, depth - 1) + 3 * f140(x + 72, depth - 1)) % 10007 : x % 35; }
static long f131(long x, long depth) { return depth ? (f112((x * 61 + 1) % 65521, depth - 1) + 3 * f137(x + 4, depth - 1)) % 10007 : x % 61; }
static long f132(long x, long depth) { return depth ? (f101((x * 24 + 1) % 65521, depth - 1) + 3 * f86(x + 36, depth - 1)) % 10007 : x % 24; }
static long f133(long x, long depth) { return depth ? (f124((x * 85 + 1) % 65521, depth - 1) + 3 * f6(x + 56, depth - 1)) % 10007 : x % 85; }
static long f134(long x, long depth) { return depth ? (f146((x * 10 + 1) % 65521, depth - 1) + 3 * f4(x + 48, depth - 1)) % 10007 : x % 10; }
static long f135(long x, long depth) { return depth ? (f148((x * 78 + 1) % 65521, depth - 1) + 3 * f35(x + 19, depth - 1)) % 10007 : x % 78; }
static long f136(long x, long depth) { return depth ? (f35((x * 38 + 1) % 65521, depth - 1) + 3 * f66(x + 53, depth - 1)) % 10007 : x % 38; }
static long f137(long x, long depth) { return depth ? (f144((x * 25 + 1) % 65521, depth - 1) + 3 * f102(x + 81, depth - 1)) % 10007 : x % 25; }
static long f138(long x, long depth) { return depth ? (f22((x * 65 + 1) % 65521, depth - 1) + 3 * f59(x + 3, depth - 1)) % 10007 : x % 65; }
static long f139(long x, long depth) { return depth ? (f45((x * 43 + 1) % 65521, depth - 1) + 3 * f135(x + 67, depth - 1)) % 10007 : x % 43; }
static long f140(long x, long depth) { return depth ? (f166((x * 84 + 1) % 65521, depth - 1) + 3 * f112(x + 31, depth - 1)) % 10007 : x % 84; }
static long f141(long x, long depth) { return depth ? (f61((x * 66 + 1) % 65521, depth - 1) + 3 * f80(x + 64, depth - 1)) % 10007 : x % 66; }
static long f142(long x, long depth) { return depth ? (f57((x * 55 + 1) % 65521, depth - 1) + 3 * f182(x + 46, depth - 1)) % 10007 : x % 55; }
static long f143(long x, long depth) { return depth ? (f143((x * 86 + 1) % 65521, depth - 1) + 3 * f156(x + 38, depth - 1)) % 10007 : x % 86; }
static long f144(long x, long depth) { return depth ? (f165((x * 9 + 1) % 65521, depth - 1) + 3 * f56(x + 12, depth - 1)) % 10007 : x % 9; }
static long f145(long x, long depth) { return depth ? (f195((x * 85 + 1) % 65521, depth - 1) + 3 * f130(x + 50, depth - 1)) % 10007 : x % 85; }
static long f146(long x, long depth) { return depth ? (f40((x * 29 + 1) % 65521, depth - 1) + 3 * f130(x + 42, depth - 1)) % 10007 : x % 29; }
static long f147(long x, long depth) { return depth ? (f76((x * 41 + 1) % 65521, depth - 1) + 3 * f177(x + 73, depth - 1)) % 10007 : x % 41; }
static long f148(long x, long depth) { return depth ? (f95((x * 62 + 1) % 65521, depth - 1) + 3 * f42(x + 79, depth - 1)) % 10007 : x % 62; }
static long f149(long x, long depth) { return depth ? (f21((x * 80 + 1) % 65521, depth - 1) + 3 * f31(x + 68, depth - 1)) % 10007 : x % 80; }
static long f150(long x, long depth) { return depth ? (f146((x * 25 + 1) % 65521, depth - 1) + 3 * f96(x + 22, depth - 1)) % 10007 : x % 25; }
static long f151(long x, long depth) { return depth ? (f64((x * 30 + 1) % 65521, depth - 1) + 3 * f109(x + 75, depth - 1)) % 10007 : x % 30; }
static long f152(long x, long depth) { return depth ? (f184((x * 9 + 1) % 65521, depth - 1) + 3 * f193(x + 66, depth - 1)) % 10007 : x % 9; }
static long f153(long x, long depth) { return depth ? (f174((x * 84 + 1) % 65521, depth - 1) + 3 * f100(x + 47, depth - 1)) % 10007 : x % 84; }
static long f154(long x, long depth) { return depth ? (f98((x * 24 + 1) % 65521, depth - 1) + 3 * f131(x + 72, depth - 1)) % 10007 : x % 24; }
static long f155(long x, long depth) { return depth ? (f186((x * 70 + 1) % 65521, depth - 1) + 3 * f10(x + 14, depth - 1)) % 10007 : x % 70; }
static long f156(long x, long depth) { return depth ? (f65((x * 15 + 1) % 65521, depth - 1) + 3 * f160(x + 37, depth - 1)) % 10007 : x % 15; }
static long f157(long x, long depth) { return depth ? (f188((x * 20 + 1) % 65521, depth - 1) + 3 * f21(x + 81, depth - 1)) % 10007 : x % 20; }
static long f158(long x, long depth) { return depth ? (f168((x * 13 + 1) % 65521, depth - 1) + 3 * f175(x + 59, depth - 1)) % 10007 : x % 13; }
static long f159(long x, long depth) { return depth ? (f61((x * 58 + 1) % 65521, depth - 1) + 3 * f97(x + 53, depth - 1)) % 10007 : x % 58; }
static long f160(long x, long depth) { return depth ? (f42((x * 59 + 1) % 65521, depth - 1) + 3 * f83(x + 19, depth - 1)) % 10007 : x % 59; }
static long f161(long x, long depth) { return depth ? (f159((x * 30 + 1) % 65521, depth - 1) + 3 * f124(x + 18, depth - 1)) % 10007 : x % 30; }
static long f162(long x, long depth) { return depth ? (f110((x * 71 + 1) % 65521, depth - 1) + 3 * f153(x + 55, depth - 1)) % 10007 : x % 71; }
static long f163(long x, long depth) { return depth ? (f30((x * 40 + 1) % 65521, depth - 1) + 3 * f169(x + 38, depth - 1)) % 10007 : x % 40; }
static long f164(long x, long depth) { return depth ? (f63((x * 74 + 1) % 65521, depth - 1) + 3 * f96(x + 3, depth - 1)) % 10007 : x % 74; }
static long f165(long x, long depth) { return depth ? (f48((x * 59 + 1) % 65521, depth - 1) + 3 * f135(x + 77, depth - 1)) % 10007 : x % 59; }
static long f166(long x, long depth) { return depth ? (f5((x * 83 + 1) % 65521, depth - 1) + 3 * f7(x + 80, depth - 1)) % 10007 : x % 83; }
static long f167(long x, long depth) { return depth ? (f62((x * 29 + 1) % 65521, depth - 1) + 3 * f66(x + 25, depth - 1)) % 10007 : x % 29; }
static long f168(long x, long depth) { return depth ? (f72((x * 72 + 1) % 65521, depth - 1) + 3 * f37(x + 28, depth - 1)) % 10007 : x % 72; }
static long f169(long x, long depth) { return depth ? (f69((x * 77 + 1) % 65521, depth - 1) + 3 * f79(x + 35, depth - 1)) % 10007 : x % 77; }
static long f170(long x, long depth) { return depth ? (f174((x * 24 + 1) % 65521, depth - 1) + 3 * f114(x + 72, depth - 1)) % 10007 : x % 24; }
static long f171(long x, long depth) { return depth ? (f91((x * 56 + 1) % 65521, depth - 1) + 3 * f125(x + 18, depth - 1)) % 10007 : x % 56; }
static long f172(long x, long depth) { return depth ? (f196((x * 76 + 1) % 65521, depth - 1) + 3 * f53(x + 52, depth - 1)) % 10007 : x % 76; }
static long f173(long x, long depth) { return depth ? (f52((x * 16 + 1) % 65521, depth - 1) + 3 * f72(x + 6, depth - 1)) % 10007 : x % 16; }
static long f174(long x, long depth) { return depth ? (f30((x * 4 + 1) % 65521, depth - 1) + 3 * f145(x + 72, depth - 1)) % 10007 : x % 4; }
static long f175(long x, long depth) { return depth ? (f75((x * 86 + 1) % 65521, depth - 1) + 3 * f172(x + 20, depth - 1)) % 10007 : x % 86; }
static long f176(long x, long depth) { return depth ? (f19((x * 50 + 1) % 65521, depth - 1) + 3 * f128(x + 76, depth - 1)) % 10007 : x % 50; }
static long f177(long x, long depth) { return depth ? (f79((x * 67 + 1) % 65521, depth - 1) + 3 * f111(x + 89, depth - 1)) % 10007 : x % 67; }
static long f178(long x, long depth) { return depth ? (f91((x * 70 + 1) % 65521, depth - 1) + 3 * f194(x + 44, depth - 1)) % 10007 : x % 70; }
static long f179(long x, long depth) { return depth ? (f0((x * 59 + 1) % 65521, depth - 1) + 3 * f31(x + 60, depth - 1)) % 10007 : x % 59; }
static long f180(long x, long depth) { return depth ? (f89((x * 72 + 1) % 65521, depth - 1) + 3 * f78(x + 54, depth - 1)) % 10007 : x % 72; }
static long f181(long x, long depth) { return depth ? (f86((x * 76 + 1) % 65521, depth - 1) + 3 * f187(x + 66, depth - 1)) % 10007 : x % 76; }
static long f182(long x, long depth) { return depth ? (f28((x * 51 + 1) % 65521, depth - 1) + 3 * f165(x + 51, depth - 1)) % 10007 : x % 51; }
static long f183(long x, long depth) { return depth ? (f52((x * 3 + 1) % 65521, depth - 1) + 3 * f142(x + 38, depth - 1)) % 10007 : x % 3; }
static long f184(long x, long depth) { return depth ? (f162((x * 68 + 1) % 65521, depth - 1) + 3 * f153(x + 28, depth - 1)) % 10007 : x % 68; }
static long f185(long x, long depth) { return depth ? (f118((x * 69 + 1) % 65521, depth - 1) + 3 * f153(x + 55, depth - 1)) % 10007 : x % 69; }
static long f186(long x, long depth) { return depth ? (f190((x * 42 + 1) % 65521, depth - 1) + 3 * f182(x + 24, depth - 1)) % 10007 : x % 42; }
static long f187(long x, long depth) { return depth ? (f115((x * 88 + 1) % 65521, depth - 1) + 3 * f158(x + 70, depth - 1)) % 10007 : x % 88; }
static long f188(long x, long depth) { return depth ? (f50((x * 70 + 1) % 65521, depth - 1) + 3 * f92(x + 3, depth - 1)) % 10007 : x % 70; }
static long f189(long x, long depth) { return depth ? (f173((x * 77 + 1) % 65521, depth - 1) + 3 * f99(x + 57, depth - 1)) % 10007 : x % 77; }
static long f190(long x, long depth) { return depth ? (f103((x * 82 + 1) % 65521, depth - 1) + 3 * f86(x + 77, depth - 1)) % 10007 : x % 82; }
static long f191(long x, long depth) { return depth ? (f187((x * 11 + 1) % 65521, depth - 1) + 3 * f179(x + 66, depth - 1)) % 10007 : x % 11; }
static long f192(long x, long depth) { return depth ? (f190((x * 84 + 1) % 65521, depth - 1) + 3 * f63(x + 86, depth - 1)) % 10007 : x % 84; }
static long f193(long x, long depth) { return depth ? (f74((x * 5 + 1) % 65521, depth - 1) + 3 * f161(x + 55, depth - 1)) % 10007 : x % 5; }
static long f194(long x, long depth) { return depth ? (f184((x * 22 + 1) % 65521, depth - 1) + 3 * f161(x + 84, depth - 1)) % 10007 : x % 22; }
static long f195(long x, long depth) { return depth ? (f199((x * 37 + 1) % 65521, depth - 1) + 3 * f101(x + 25, depth - 1)) % 10007 : x % 37; }
static long f196(long x, long depth) { return depth ? (f196((x * 80 + 1) % 65521, depth - 1) + 3 * f18(x + 4, depth - 1)) % 10007 : x % 80; }
static long f197(long x, long depth) { return depth ? (f89((x * 55 + 1) % 65521, depth - 1) + 3 * f67(x + 72, depth - 1)) % 10007 : x % 55; }
static long f198(long x, long depth) { return depth ? (f77((x * 62 + 1) % 65521, depth - 1) + 3 * f38(x + 36, depth - 1)) % 10007 : x % 62; }
static long f199(long x, long depth) { return depth ? (f124((x * 62 + 1) % 65521, depth - 1) + 3 * f43(x + 68, depth - 1)) % 10007 : x % 62; }

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    printf("%ld\n", f0(1, n));
}
