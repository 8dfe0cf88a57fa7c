// The C that is linked into each package in the place of a compiler's runtime library, and for WebAssembly of a C library too.
import { poolEntryName } from "../runtime/pool-names.js";

const wideIntegers = String.raw`
typedef unsigned long long u64;
typedef unsigned __int128 u128;
typedef __int128 i128;
typedef union { u128 whole; struct { u64 low, high; }; } Halves;
typedef union { double number; u64 bits; } Double;

static u128 fromHalves(u64 high, u64 low) { return (Halves){.low = low, .high = high}.whole; }
static u64 highOf(u128 x) { return (Halves){x}.high; }
static u128 sizeOf(i128 x) { return x < 0 ? -(u128)x : x; }

/* The quotient must fit in 64 bits. */
static u64 divideWide(u64 high, u64 low, u64 divisor) {
#ifdef __x86_64__
  __asm__("divq %2" : "+a"(low), "+d"(high) : "r"(divisor) : "cc");
  return low;
#else
  /* Long division in digits of 32 bits. Once the divisor's top bit is set, a guess from its first digit is at most 2 too large. */
  int shift = __builtin_clzll(divisor);
  if (shift) divisor <<= shift, high = high << shift | low >> (64 - shift), low <<= shift;
  u64 quotient = 0, first = divisor >> 32, second = divisor & 0xffffffff;
  for (int half = 0; half < 2; half++, low <<= 32) {
    u64 next = low >> 32, digit = high / first, rest = high % first;
    while (rest >> 32 == 0 && (digit >> 32 || digit * second > (rest << 32 | next))) digit--, rest += first;
    high = (high << 32 | next) - digit * divisor;
    quotient = quotient << 32 | digit;
  }
  return quotient;
#endif
}

static u128 divide(u128 x, u128 y) {
  u64 high = highOf(x), divisor = y;
  if (highOf(y) == 0) {
    if (high < divisor) return divideWide(high, x, divisor);
    return fromHalves(high / divisor, divideWide(high % divisor, x, divisor));
  }
  int shift = __builtin_clzll(highOf(y));
  u64 guess = divideWide(high >> 1, x >> 1, highOf(y << shift)) >> (63 - shift);
  guess -= guess != 0;
  return guess + (x - guess * y >= y);
}

u128 __udivti3(u128 x, u128 y) { return divide(x, y); }
u128 __umodti3(u128 x, u128 y) { return x - divide(x, y) * y; }
i128 __divti3(i128 x, i128 y) { u128 q = divide(sizeOf(x), sizeOf(y)); return (x < 0) != (y < 0) ? -q : q; }
i128 __modti3(i128 x, i128 y) { u128 r = __umodti3(sizeOf(x), sizeOf(y)); return x < 0 ? -r : r; }

i128 __muloti4(i128 x, i128 y, int *overflows) {
  u128 a = sizeOf(x), b = sizeOf(y), most = (1 + (u128)-1 / 2) - ((x < 0) == (y < 0));
  u128 upper = (u128)(highOf(a) | highOf(b)) * (u64)(highOf(a) ? b : a) + highOf((u128)(u64)a * (u64)b);
  *overflows = (highOf(a) && highOf(b)) || highOf(upper) || a * b > most;
  return (u128)x * (u128)y;
}

double __floatuntidf(u128 x) {
  if (highOf(x) == 0) return (u64)x;
  /* The lowest bit says whether any that were dropped are set, so the one rounding is right. */
  int dropped = 64 - __builtin_clzll(highOf(x));
  return (double)((u64)(x >> dropped) | (x << (128 - dropped) != 0)) * (Double){.bits = (1023ull + dropped) << 52}.number;
}
double __floattidf(i128 x) { return x < 0 ? -__floatuntidf(sizeOf(x)) : __floatuntidf(x); }

u128 __fixunsdfti(double x) {
  if (!(x >= 0x1p63)) return (long long)x;
  u64 bits = (Double){x}.bits;
  return (u128)(bits << 12 >> 12 | 1ull << 52) << (((bits >> 52) - 1075) & 127);
}
i128 __fixdfti(double x) { return x < 0 ? -__fixunsdfti(-x) : __fixunsdfti(x); }
`;

const native = String.raw`
#ifdef _WIN32
int _fltused, GetModuleHandleExW(unsigned, void *, void **);
#endif

/* The first to call this has the library's variables to itself. */
int CLAIM(void) {
  static int isTaken;
#ifdef _WIN32
  /* The pool's threads never end, so its code must never be unloaded. */
  enum { pinByAddress = 5 };
  GetModuleHandleExW(pinByAddress, &isTaken, &(void *){0});
#endif
  return !__atomic_exchange_n(&isTaken, 1, __ATOMIC_SEQ_CST);
}

#ifdef __x86_64__
typedef struct { unsigned a, b, c, d; } Registers;

static Registers cpuid(unsigned leaf) {
  Registers r;
  __asm__ volatile("cpuid" : "=a"(r.a), "=b"(r.b), "=c"(r.c), "=d"(r.d) : "a"(leaf), "c"(0));
  return r;
}

static int hasAll(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

/* 1 for x86-64-v3 and 2 for v4, if the system also saves their registers. */
int tsllvm_cpu_level(void) {
  enum { sse3 = 1, ssse3 = 1 << 9, fma = 1 << 12, cx16 = 1 << 13, sse4 = 3 << 19, movbe = 1 << 22, popcnt = 1 << 23 };
  enum { xsave = 3 << 26, avx = 1 << 28, f16c = 1 << 29, lahf = 1, lzcnt = 1 << 5, bmi = 1 << 3 | 1 << 8, avx2 = 1 << 5 };
  const unsigned avx512 = 1 << 16 | 1 << 17 | 1 << 28 | 1 << 30 | 1u << 31;
  if (cpuid(0).a < 7 || !hasAll(cpuid(1).c, sse3 | ssse3 | fma | cx16 | sse4 | movbe | popcnt | xsave | avx | f16c)) return 0;
  unsigned saved, unused, features = cpuid(7).b;
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(unused) : "c"(0));
  if (!hasAll(saved, 0x6) || !hasAll(features, bmi | avx2) || !hasAll(cpuid(0x80000001).c, lahf | lzcnt)) return 0;
  return hasAll(saved, 0xe6) && hasAll(features, avx512) ? 2 : 1;
}
#endif
`;

const wasmArithmetic = String.raw`
u128 __multi3(u128 x, u128 y) {
  u64 a = x, b = y, a0 = (unsigned)a, a1 = a >> 32, b0 = (unsigned)b, b1 = b >> 32;
  u64 lower = a1 * b0 + (a0 * b0 >> 32), upper = a0 * b1 + (unsigned)lower;
  /* Or LLVM would see a wide product in this, and call this for it. */
  __asm__("" : "+r"(lower), "+r"(upper));
  return fromHalves(a1 * b1 + (lower >> 32) + (upper >> 32) + highOf(x) * b + a * highOf(y), a * b);
}

u128 __ashlti3(u128 x, int n) {
  u64 low = x;
  return n >= 64 ? fromHalves(low << (n - 64), 0) : fromHalves(highOf(x) << n | low >> 1 >> (63 - n), low << n);
}

u128 __lshrti3(u128 x, int n) {
  u64 high = highOf(x);
  return n >= 64 ? fromHalves(0, high >> (n - 64)) : fromHalves(high >> n, (u64)x >> n | high << 1 << (63 - n));
}

i128 __ashrti3(i128 x, int n) { return x < 0 ? ~__lshrti3(~x, n) : __lshrti3(x, n); }

/* Each is a whole number times a power of two, and the remainder is taken 11 bits of their gap at a time. */
double fmod(double x, double y) {
  Double a = {__builtin_fabs(x)}, b = {__builtin_fabs(y)};
  if (!(a.number < __builtin_inf()) || !(b.number > 0)) return __builtin_nan("");
  if (a.number < b.number) return x;
  int ea = a.bits >> 52, eb = b.bits >> 52;
  u64 rest = a.bits << 12 >> 12 | (u64)(ea > 0) << 52, divisor = b.bits << 12 >> 12 | (u64)(eb > 0) << 52;
  ea += ea == 0, eb += eb == 0;
  for (int gap = ea - eb; gap > 0; gap -= 11) rest = rest % divisor << (gap < 11 ? gap : 11);
  Double unit = {.bits = eb > 52 ? (u64)(eb - 52) << 52 : 1ull << (eb - 1)};
  return __builtin_copysign((double)(rest % divisor) * unit.number, x);
}

double round(double x) {
  double whole = __builtin_trunc(x);
  return __builtin_fabs(x - whole) >= 0.5 ? whole + __builtin_copysign(1, x) : whole;
}

double fmin(double x, double y) { return x < y || y != y ? x : y; }
double fmax(double x, double y) { return x > y || y != y ? x : y; }
float fmodf(float x, float y) { return fmod(x, y); }
float roundf(float x) { return round(x); }
float fminf(float x, float y) { return fmin(x, y); }
float fmaxf(float x, float y) { return fmax(x, y); }
`;

const wasmMemory = String.raw`
typedef __SIZE_TYPE__ Size;

void *memcpy(void *to, const void *from, Size size) { return __builtin_memcpy(to, from, size); }
void *memmove(void *to, const void *from, Size size) { return __builtin_memmove(to, from, size); }
void *memset(void *to, int byte, Size size) { return __builtin_memset(to, byte, size); }

int memcmp(const unsigned char *x, const unsigned char *y, Size size) {
  for (Size i = 0; i < size; i++) if (x[i] != y[i]) return x[i] - y[i];
  return 0;
}

Size strlen(const char *text) {
  Size length = 0;
  while (text[length]) length++;
  return length;
}

/* Blocks lie end to end, up to the top. A free one is joined with free neighbours, and listed by the top bit of its size. */
typedef struct Block { Size sizeBefore, size; struct Block *next, **link; } Block;
enum { isUsed = 1, pageSize = 65536 };
extern char __heap_base;
static Block *top, *bins[32];
static Size lastSize;

static Block *moved(Block *block, Size by) { return (Block *)((Size)block + by); }
static int binOf(Size size) { return 31 - __builtin_clz(size); }

static void unlist(Block *block) {
  if ((*block->link = block->next)) block->next->link = block->link;
}

static void list(Block *block, Size size) {
  Block **bin = &bins[binOf(size)];
  block->size = moved(block, size)->sizeBefore = size;
  if ((block->next = *bin)) block->next->link = &block->next;
  *(block->link = bin) = block;
}

static Block *takeListed(Size size) {
  for (int bin = binOf(size); bin < 32; bin++) {
    int tries = 8;
    for (Block *block = bins[bin]; block && tries--; block = block->next) {
      if (block->size < size) continue;
      unlist(block);
      if (block->size > size) {
        moved(block, size)->sizeBefore = size;
        list(moved(block, size), block->size - size);
      }
      return block;
    }
  }
  return 0;
}

static Block *takeFromTop(Size size) {
  if (!top) top = (Block *)((Size)&__heap_base + 15 & -16);
  u64 pages = ((u64)(Size)top + size) / pageSize + 1, present = __builtin_wasm_memory_size(0);
  /* Growing takes long, so it is by a half where that is allowed. */
  if (pages > present && __builtin_wasm_memory_grow(0, pages - present + present / 2) == -1 &&
      __builtin_wasm_memory_grow(0, pages - present) == -1)
    return 0;
  Block *block = top;
  block->sizeBefore = lastSize;
  top = moved(block, lastSize = size);
  return block;
}

void *malloc(Size wanted) {
  if (wanted > -(Size)pageSize) return 0;
  Size size = wanted + sizeof(Block) + 15 & -16;
  Block *block = takeListed(size) ?: takeFromTop(size);
  if (!block) return 0;
  block->size = size | isUsed;
  return block + 1;
}

void free(void *address) {
  if (!address) return;
  Block *block = (Block *)address - 1, *before = moved(block, -block->sizeBefore);
  Size size = block->size - isUsed;
  Block *after = moved(block, size);
  if (before != block && !(before->size & isUsed)) unlist(block = before), size += before->size;
  if (after == top) {
    top = block, lastSize = block->sizeBefore;
    return;
  }
  if (!(after->size & isUsed)) unlist(after), size += after->size;
  list(block, size);
}

void *calloc(Size count, Size each) {
  void *address = (u64)count * each >> 32 ? 0 : malloc(count * each);
  return address ? memset(address, 0, count * each) : 0;
}

void *realloc(void *old, Size size) {
  Size room = old ? ((Block *)old - 1)->size - isUsed - sizeof(Block) : 0;
  void *address = old && size <= room ? old : malloc(size);
  if (address && address != old) memcpy(address, old, room), free(old);
  return address;
}

/* For IR that takes a size to have 64 bits. */
static Size narrow(u64 size) { return size >> 32 ? -1 : size; }
void *wide_malloc(u64 size) { return malloc(narrow(size)); }
void *wide_calloc(u64 count, u64 each) { return calloc(narrow(count), narrow(each)); }
void *wide_realloc(void *old, u64 size) { return realloc(old, narrow(size)); }
void *wide_memcpy(void *to, const void *from, u64 size) { return memcpy(to, from, size); }
void *wide_memmove(void *to, const void *from, u64 size) { return memmove(to, from, size); }
void *wide_memset(void *to, int byte, u64 size) { return memset(to, byte, size); }
int wide_memcmp(const void *x, const void *y, u64 size) { return memcmp(x, y, size); }
u64 wide_strlen(const char *text) { return strlen(text); }

void ${poolEntryName}(void chunk(void *, long long), void *context, long long count) {
  for (long long index = 0; index < count; index++) chunk(context, index);
}
`;

/** `CLAIM` must be defined as the name of a function. */
export const nativeSupport = wideIntegers + native;
export const wasmSupport = wideIntegers + wasmArithmetic + wasmMemory;
