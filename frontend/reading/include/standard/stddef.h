/* The headers of this folder serve when there is no compiler. What they omit is opaque. */
#pragma once

#if __SIZEOF_POINTER__ == __SIZEOF_INT__
#define __CLOOP_WORD int
#elif __SIZEOF_POINTER__ == __SIZEOF_LONG__
#define __CLOOP_WORD long
#else
#define __CLOOP_WORD long long
#endif

typedef unsigned __CLOOP_WORD size_t;
typedef __CLOOP_WORD ptrdiff_t;
typedef __WCHAR_TYPE__ wchar_t;

#define NULL ((void *)0)
#define offsetof(type, member) __builtin_offsetof(type, member)
