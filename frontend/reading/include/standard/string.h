#pragma once
#include <stddef.h>

void *memcpy(void *, const void *, size_t);
void *memmove(void *, const void *, size_t);
void *memset(void *, int, size_t);
char *strcpy(char *, const char *);
char *strncpy(char *, const char *, size_t);
char *strcat(char *, const char *);
char *strncat(char *, const char *, size_t);

int memcmp(const void *, const void *, size_t) __attribute__((pure));
void *memchr(const void *, int, size_t) __attribute__((pure));
size_t strlen(const char *) __attribute__((pure));
int strcmp(const char *, const char *) __attribute__((pure));
int strncmp(const char *, const char *, size_t) __attribute__((pure));
char *strchr(const char *, int) __attribute__((pure));
char *strrchr(const char *, int) __attribute__((pure));
char *strstr(const char *, const char *) __attribute__((pure));
