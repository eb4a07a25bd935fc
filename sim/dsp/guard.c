/* Calls a controller, and turns its crash or its endless loop into a return value. */
#define _GNU_SOURCE
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <sys/time.h>

#define PATIENCE 3 /* seconds of processor time in one call */

typedef void (*entry)(const void *in, void *out);
typedef struct {
    entry entries[2];
    const void *in;
    void *out;
} controller;

static const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGVTALRM};
#define SIGNALS (sizeof signals / sizeof *signals)

static struct sigaction usual[SIGNALS];
static stack_t usual_stack;
static char stack[1 << 16]; /* the controller may have used up its own */
static sigjmp_buf way_back;
static pthread_t caller;
static volatile sig_atomic_t inside, seconds, stopped_by;

static void on_signal(int number) {
    int ours = inside && pthread_equal(pthread_self(), caller);
    if (number == SIGVTALRM) {
        if (inside && !ours) pthread_kill(caller, number);
        if (!ours || ++seconds <= PATIENCE) return;
    }
    if (ours) {
        stopped_by = number;
        siglongjmp(way_back, 1);
    }
    signal(number, SIG_DFL);
    raise(number);
}

void hil_guard(int on) {
    struct itimerval timer = {{on, 0}, {on, 0}};
    struct sigaction action = {.sa_handler = on_signal};
    stack_t own = {.ss_sp = stack, .ss_size = sizeof stack};
    action.sa_flags = SA_ONSTACK | SA_NODEFER | SA_RESTART;
    caller = pthread_self();
    if (!on) setitimer(ITIMER_VIRTUAL, &timer, 0);
    sigaltstack(on ? &own : &usual_stack, on ? &usual_stack : 0);
    for (unsigned k = 0; k < SIGNALS; k++)
        sigaction(signals[k], on ? &action : &usual[k], on ? &usual[k] : 0);
    if (on) setitimer(ITIMER_VIRTUAL, &timer, 0);
}

int64_t hil_call(controller *code, int64_t which, int64_t unused) {
    (void)unused;
    stopped_by = seconds = 0;
    if (!sigsetjmp(way_back, 0)) {
        inside = 1;
        code->entries[which](code->in, code->out);
    }
    inside = 0;
    return stopped_by;
}
