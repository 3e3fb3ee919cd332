// enforce: reverse
#include <stddef.h>
#include <stdint.h>

static void swap(char *a, char *b) {
    char kept = *a;
    *a = *b;
    *b = kept;
}

void reverse(char *text, int length)
__CPROVER_requires(0 <= length && length <= 500 && __CPROVER_is_fresh(text, length))
__CPROVER_assigns(__CPROVER_object_whole(text))
{
    for (int i = 0, j = length - 1; i < j; i++, j--)
        swap(&text[i], &text[j]);
}

int main(void) {
    char *text;
    int length;
    reverse(text, length);
}
