/* Turns Valgrind's reports of threads, system calls, signals and markers into events. */
#ifndef SS_PROBE_EVENTS_H
#define SS_PROBE_EVENTS_H

/* Registers the callbacks, which do nothing unless the process is followed. */
void events_register(void);

#endif
