/* The probe: the Valgrind tool that streams, records and replays a program's instructions.
 * There is no C library in here, only Valgrind's VG_() calls. Its callbacks take no context, and
 * it runs one thread at a time, so each file keeps its state in static variables. */
#include "channel.h"
#include "flow.h"
#include "instrument.h"
#include "live.h"

#include "pub_tool_libcassert.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_libcprint.h"
#include "pub_tool_options.h"

static const HChar *channel_path, *process_name;

static Bool take_option(const HChar *argument)
{
    return VG_STR_CLO(argument, "--channel", channel_path) ||
           VG_STR_CLO(argument, "--process", process_name);
}

static void print_usage(void)
{
    VG_(printf)("The tools of simsample start the probe; it is not run by itself.\n");
}

static void start(void)
{
    /* Blocks must be straight lines, and the same in every run. */
    VG_(clo_vex_control).guest_chase = False;
    VG_(clo_vex_control).iropt_unroll_thresh = 0;
    VG_(clo_vex_control).guest_max_insns = SS_BLOCK_MAX_INSNS;
    if (!channel_path) {
        print_usage();
        VG_(exit)(2);
    }
    live_start(channel_path, process_name);
}

static IRSB *instrument(VgCallbackClosure *closure, IRSB *block, const VexGuestLayout *layout,
                        const VexGuestExtents *extents, const VexArchInfo *host, IRType guest_word,
                        IRType host_word)
{
    return probe_channel ? instrument_block(block) : block;
}

static Bool take_marker(ThreadId tid, UWord *request, UWord *result)
{
    if (request[0] != SS_MARKER_REQUEST)
        return False;
    if (probe_channel)
        flow_event(SS_EVENT_MARKER, request[1]);
    *result = 0;
    return True;
}

static void finish(Int exit_code)
{
    if (probe_channel)
        flow_finish();
}

static void describe_tool(void)
{
    VG_(details_name)("probe");
    VG_(details_version)(SS_VERSION);
    VG_(details_description)("the instruction stream of simsample");
    VG_(details_copyright_author)("Part of simsample.");
    VG_(details_bug_reports_to)("the maintainers of simsample");
    VG_(details_avg_translation_sizeB)(320);
    VG_(basic_tool_funcs)(start, instrument, finish);
    VG_(needs_command_line_options)(take_option, print_usage, print_usage);
    VG_(needs_client_requests)(take_marker);
}

VG_DETERMINE_INTERFACE_VERSION(describe_tool)
