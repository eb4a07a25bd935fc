/* Built into each controller in the place of exit(), which would end the host with it. */
#include <signal.h>

void hil_exit(int status) {
    (void)status;
    for (;;) raise(SIGABRT);
}
