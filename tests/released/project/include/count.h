typedef int count;
