// wp: -wp-rte
// The second scan starts somewhere inside the string.
#include <string.h>
/*@ requires valid_read_string(line); */
int is_bare_key(const char *line) {
    if (*line++ != '#')
        return 0;
    while (*line && *line != '=')
        line++;
    if (*line == '=')
        line++;
    while (*line == ' ')
        line++;
    return *line == 0;
}
