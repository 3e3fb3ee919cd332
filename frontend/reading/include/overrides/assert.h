/* Found before the system's <assert.h>, so that an assertion stays recognisable. */
#if defined __has_include_next
#if __has_include_next(<assert.h>)
#include_next <assert.h>
#endif
#endif

#undef assert
#ifdef NDEBUG
#define assert(...) ((void)0)
#else
#define assert(...) __cloop_assert((__VA_ARGS__))
#endif
