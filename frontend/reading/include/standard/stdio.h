#pragma once
#include <stddef.h>

typedef struct __cloop_file FILE;
extern FILE *stdin, *stdout, *stderr;

#define EOF (-1)

FILE *fopen(const char *, const char *);
int fclose(FILE *);
int fflush(FILE *);

int printf(const char *, ...);
int fprintf(FILE *, const char *, ...);
int sprintf(char *, const char *, ...);
int snprintf(char *, size_t, const char *, ...);
int puts(const char *);
int fputs(const char *, FILE *);
int putchar(int);
int fputc(int, FILE *);
size_t fwrite(const void *, size_t, size_t, FILE *);

int scanf(const char *, ...);
int fscanf(FILE *, const char *, ...);
int sscanf(const char *, const char *, ...);
int getchar(void);
int fgetc(FILE *);
char *fgets(char *, int, FILE *);
size_t fread(void *, size_t, size_t, FILE *);
