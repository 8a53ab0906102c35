#include "live.h"

#include "channel.h"
#include "core.h"
#include "flow.h"

#include "pub_tool_clientstate.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"
#include "pub_tool_libcproc.h"
#include "pub_tool_mallocfree.h"
#include "pub_tool_threadstate.h"
#include "pub_tool_tooliface.h"
#include "pub_tool_vkiscnums.h"

static UInt *thread_numbers; /* by ThreadId, which Valgrind uses again */

static void switch_to(ThreadId tid)
{
    if (thread_numbers[tid] != flow_thread())
        flow_event(SS_EVENT_THREAD_SWITCH, thread_numbers[tid]);
}

static void resuming(ThreadId tid, ULong blocks_run)
{
    if (!probe_channel)
        return;
    switch_to(tid);
    flow_resume(tid);
}

static void paused(ThreadId tid, ULong blocks_run)
{
    if (probe_channel)
        flow_pause(tid);
}

static void before_syscall(ThreadId tid, UInt number, UWord *args, UInt n_args)
{
    if (!probe_channel)
        return;
    flow_event(SS_EVENT_SYSCALL, number);
    if (number == __NR_futex)
        flow_event(SS_EVENT_FUTEX, args[0]);
    if (number == __NR_execve || number == __NR_execveat)
        flow_flush();
}

static void after_syscall(ThreadId tid, UInt number, UWord *args, UInt n_args, SysRes result)
{
}

static void thread_created(ThreadId parent, ThreadId child)
{
    if (!probe_channel)
        return;
    if (parent == VG_INVALID_THREADID) {
        thread_numbers[child] = flow_thread();
        return;
    }
    thread_numbers[child] = ++probe_channel->last_thread;
    flow_event(SS_EVENT_THREAD_START, thread_numbers[child]);
}

static void thread_ended(ThreadId tid)
{
    if (probe_channel)
        flow_event(SS_EVENT_THREAD_END, thread_numbers[tid]);
}

static void before_signal(ThreadId tid, Int number, Bool on_other_stack)
{
    if (!probe_channel)
        return;
    flow_interrupt(tid);
    switch_to(tid);
    flow_event(SS_EVENT_SIGNAL, number);
}

/* A child is not followed, and runs without Valgrind from its next exec on. */
static void leave_child(ThreadId tid)
{
    probe_channel = NULL;
    VG_(clo_trace_children) = False;
    VG_(discard_translations)(0, ALL_ADDRESSES, "probe");
}

void live_start(const HChar *channel_path, const HChar *process_name)
{
    Bool is_wanted =
        !process_name || VG_(strcmp)(process_name, VG_(basename)(VG_(args_the_exename))) == 0;
    Bool is_claimed = channel_open(channel_path, is_wanted);
    VG_(clo_trace_children) = probe_channel || !is_claimed;
    if (!probe_channel)
        return;
    thread_numbers = VG_(calloc)("probe.threads", VG_N_THREADS, sizeof *thread_numbers);
    VG_(atfork)(NULL, NULL, leave_child);
    VG_(needs_syscall_wrapper)(before_syscall, after_syscall);
    VG_(track_start_client_code)(resuming);
    VG_(track_stop_client_code)(paused);
    VG_(track_pre_thread_ll_create)(thread_created);
    VG_(track_pre_thread_ll_exit)(thread_ended);
    VG_(track_pre_deliver_signal)(before_signal);
    flow_start();
}
