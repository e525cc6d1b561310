// Records threads that share a stack, as CSV on standard output.
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

enum { THREADS = 4, OPERATIONS = 1000, EMPTY = -1 };

// The structure under test. Put yours here.
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static long items[THREADS * OPERATIONS], size;

static void push(long value) {
    pthread_mutex_lock(&lock);
    items[size++] = value;
    pthread_mutex_unlock(&lock);
}

static long pop(void) {
    pthread_mutex_lock(&lock);
    long value = size > 0 ? items[--size] : EMPTY;
    pthread_mutex_unlock(&lock);
    return value;
}

// One shared counter is a clock on which all cores agree. Each tick is a
// sequentially consistent update, which no part of an operation can pass.
static atomic_long ticks;
static long stamp(void) { return atomic_fetch_add(&ticks, 1); }

static atomic_int started;
static struct row { int is_push; long value, call, returned; } rows[THREADS][OPERATIONS];

static void *work(void *unused) {
    int thread = started++;
    while (started < THREADS) {}
    for (int step = 0; step < OPERATIONS; step++) {
        struct row *row = &rows[thread][step];
        row->is_push = step % 3 < 1 + thread % 2;
        row->value = thread * OPERATIONS + step;  // No two alike.
        row->call = stamp();
        if (row->is_push) push(row->value); else row->value = pop();
        row->returned = stamp();
    }
    return unused;
}

int main(void) {
    pthread_t workers[THREADS];
    for (int thread = 0; thread < THREADS; thread++)
        if (pthread_create(&workers[thread], NULL, work, NULL) != 0) return 1;
    for (int thread = 0; thread < THREADS; thread++) pthread_join(workers[thread], NULL);

    puts("# stack\nthread,op,value,call,return");
    for (int thread = 0; thread < THREADS; thread++)
        for (struct row *row = rows[thread]; row < rows[thread] + OPERATIONS; row++) {
            printf("%d,%s,", thread, row->is_push ? "push" : "pop");
            if (row->value != EMPTY) printf("%ld", row->value);
            printf(",%ld,%ld\n", row->call, row->returned);
        }
    return 0;
}
