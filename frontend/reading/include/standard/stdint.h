#pragma once
#include <stddef.h>

typedef signed char int8_t, int_least8_t;
typedef unsigned char uint8_t, uint_least8_t;
typedef short int16_t, int_least16_t;
typedef unsigned short uint16_t, uint_least16_t;
typedef int int32_t, int_least32_t;
typedef unsigned uint32_t, uint_least32_t;
typedef __CLOOP_WORD intptr_t;
typedef unsigned __CLOOP_WORD uintptr_t;

#if __SIZEOF_LONG__ == 8
typedef long int64_t, int_least64_t, intmax_t;
typedef unsigned long uint64_t, uint_least64_t, uintmax_t;
#define INT64_C(n) n##L
#define UINT64_C(n) n##UL
#else
typedef long long int64_t, int_least64_t, intmax_t;
typedef unsigned long long uint64_t, uint_least64_t, uintmax_t;
#define INT64_C(n) n##LL
#define UINT64_C(n) n##ULL
#endif

#define INT8_C(n) n
#define UINT8_C(n) n
#define INT16_C(n) n
#define UINT16_C(n) n
#define INT32_C(n) n
#define UINT32_C(n) n##U

#define INT8_MIN (-128)
#define INT8_MAX 127
#define UINT8_MAX 255
#define INT16_MIN (-32768)
#define INT16_MAX 32767
#define UINT16_MAX 65535
#define INT32_MIN (-INT32_MAX - 1)
#define INT32_MAX 2147483647
#define UINT32_MAX 4294967295U
#define INT64_MIN (-INT64_MAX - 1)
#define INT64_MAX INT64_C(9223372036854775807)
#define UINT64_MAX UINT64_C(18446744073709551615)

#if __SIZEOF_SIZE_T__ == 8
#define SIZE_MAX UINT64_MAX
#define PTRDIFF_MAX INT64_MAX
#else
#define SIZE_MAX UINT32_MAX
#define PTRDIFF_MAX INT32_MAX
#endif
