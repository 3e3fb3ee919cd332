#pragma once
#include <stddef.h>

#define EXIT_SUCCESS 0
#define EXIT_FAILURE 1

_Noreturn void abort(void);
_Noreturn void exit(int);
_Noreturn void _Exit(int);

void *malloc(size_t);
void *calloc(size_t, size_t);
void *realloc(void *, size_t);
void free(void *);

int abs(int) __attribute__((const));
long labs(long) __attribute__((const));
long long llabs(long long) __attribute__((const));
int rand(void);
void srand(unsigned);

int atoi(const char *) __attribute__((pure));
long atol(const char *) __attribute__((pure));
long strtol(const char *, char **, int);
unsigned long strtoul(const char *, char **, int);
double strtod(const char *, char **);

char *getenv(const char *);
void qsort(void *, size_t, size_t, int (*)(const void *, const void *));
