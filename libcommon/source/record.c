/* Runs a command under the probe, and stores the log that the probe sends through a named pipe. */
#include "source/recording.h"

#include "base/files.h"
#include "base/lines.h"
#include "base/number.h"
#include "source/probe.h"
#include "source/summary.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#include <xxhash.h>

enum { PIPE_BYTES = 1 << 20, MAX_LISTED_PROGRAMS = 8 };

/* A slow processor's, so that children are not blamed for less work than they did. */
enum { INSNS_PER_MICROSECOND = 1000 };

struct recorder {
    const struct ss_record_options *options;
    struct ss_chunk_writer writer;
    struct ss_summary summary;
    struct ss_map file_numbers; /* the hash of a path, to 1 + its index in the summary */
    uint64_t children_microseconds;
    bool has_ended, is_whole;

    char *folder;
    int log_fd, idle_fd; /* a writer that keeps the pipe open from one exec to the next */
    struct ss_stream *probe;
};

static void count_event(struct ss_recording_info *info, uint64_t kind)
{
    info->n_syscalls += kind == SS_EVENT_SYSCALL;
    info->n_signals += kind == SS_EVENT_SIGNAL;
    info->n_threads += kind == SS_EVENT_THREAD_START;
}

static bool starts_with(const struct ss_log_entry *entry, const char *prefix)
{
    return entry->n_bytes >= strlen(prefix) && memcmp(entry->bytes, prefix, strlen(prefix)) == 0;
}

/* Each file once, as it was at first. What the system makes up as it is read is no file. */
static void take_file(struct recorder *recorder, const struct ss_log_entry *entry)
{
    if (starts_with(entry, "/proc/") || starts_with(entry, "/sys/"))
        return;
    uint64_t *number =
        ss_map_put(&recorder->file_numbers, XXH3_64bits(entry->bytes, entry->n_bytes));
    if (!*number && ss_summary_add(&recorder->summary, entry))
        *number = recorder->summary.info.n_files;
    recorder->summary.info.files[*number - 1].written |= entry->word[2] != 0;
}

static void take_entry(void *context, const struct ss_log_entry *entry)
{
    struct recorder *recorder = context;
    struct ss_summary *summary = &recorder->summary;
    if (entry->kind <= SS_LOG_END)
        ss_chunk_writer_put(&recorder->writer, entry);

    if (entry->kind == SS_LOG_STOP) {
        summary->info.length_insns += entry->word[0];
        if (SS_WATCHED_STOPS >> entry->word[2] & 1)
            *ss_map_put(&summary->watches, entry->word[1]) |= 1U << entry->word[2];
    } else if (entry->kind == SS_LOG_EVENT) {
        count_event(&summary->info, entry->word[0]);
    } else if (entry->kind == SS_LOG_FILE) {
        take_file(recorder, entry);
    } else if (entry->kind == SS_LOG_CHILDREN) {
        recorder->children_microseconds = entry->word[0];
    } else if (entry->kind == SS_LOG_END) {
        recorder->has_ended = true;
    } else {
        ss_summary_add(summary, entry);
    }
}

static void *take_log(void *context)
{
    struct recorder *recorder = context;
    recorder->is_whole = ss_log_drain(recorder->log_fd, take_entry, recorder);
    return NULL;
}

static enum ss_status make_meeting_place(struct recorder *recorder, struct ss_error *err)
{
    SS_TRY(ss_make_scratch(NULL, &recorder->folder, err));
    char *log = ss_format("%s/log", recorder->folder);
    char *programs = ss_format("%s/programs", recorder->folder);
    enum ss_status status = ss_output_save(programs, SS_OUTPUT_NO_SYNC, "", 0, err);
    if (status == SS_OK &&
        (mkfifo(log, 0600) != 0 || (recorder->idle_fd = open(log, O_RDWR | O_CLOEXEC)) < 0 ||
         (recorder->log_fd = open(log, O_RDONLY | O_CLOEXEC)) < 0))
        status = ss_fail_errno(err, "%s: cannot make a pipe", log);
    if (status == SS_OK)
        fcntl(recorder->log_fd, F_SETPIPE_SZ, PIPE_BYTES);
    free(programs);
    free(log);
    return status;
}

static enum ss_status start_probe(struct recorder *recorder, struct ss_error *err)
{
    const struct ss_record_options *options = recorder->options;
    char *folder = ss_absolute_path(recorder->folder);
    char *option = ss_format("--record=%s", folder);
    struct ss_probe_options probe = {.program = options->command,
                                     .more_options = (char *[]){option, NULL},
                                     .process = options->process,
                                     .output_path = options->stdout_path,
                                     .error_path = options->stderr_path,
                                     .any_exit_is_ok = true};
    enum ss_status status = ss_probe_open(&probe, &recorder->probe, err);
    free(option);
    free(folder);
    if (status == SS_OK && options->started)
        options->started(ss_probe_pid(recorder->probe));
    return status;
}

static enum ss_status run_program(struct recorder *recorder, struct ss_error *err)
{
    const char *name = recorder->options->command[0];
    pthread_t taker;
    errno = pthread_create(&taker, NULL, take_log, recorder);
    if (errno)
        return ss_fail_errno(err, "%s: cannot record", name);
    enum ss_status status = start_probe(recorder, err);
    if (status == SS_OK)
        status =
            ss_probe_run(recorder->probe, recorder->options->progress ? "recording" : NULL, err);
    if (status != SS_OK) {
        ss_stream_close(recorder->probe);
        recorder->probe = NULL;
    }
    close(recorder->idle_fd);
    recorder->idle_fd = -1;
    pthread_join(taker, NULL);
    if (status == SS_OK && !(recorder->is_whole && recorder->has_ended))
        return ss_fail(err, "%s: the log stops before the program's end; record again", name);
    return status;
}

/* Adds " (its children ran A, B)", if any did. */
static void add_programs(const struct recorder *recorder, struct ss_buffer *text)
{
    char *path = ss_format("%s/programs", recorder->folder);
    struct ss_strings names = {0};
    struct ss_lines lines = {0};
    struct ss_error ignored;
    enum ss_status status = ss_lines_open(&lines, path, &ignored);
    while (status == SS_OK && names.count < MAX_LISTED_PROGRAMS &&
           (status = ss_lines_next(&lines, &ignored)) == SS_OK) {
        if (ss_strings_find(&names, lines.text) >= 0)
            continue;
        ss_buffer_printf(text, "%s%s", names.count ? ", " : " (its children ran ", lines.text);
        ss_strings_add(&names, lines.text);
    }
    ss_buffer_printf(text, "%s", names.count ? ")" : "");
    ss_lines_close(&lines);
    ss_strings_clear(&names);
    free(path);
}

static void mind_children(struct recorder *recorder)
{
    struct ss_recording_info *info = &recorder->summary.info;
    if (recorder->children_microseconds * INSNS_PER_MICROSECOND <= info->length_insns)
        return;
    const struct ss_record_options *options = recorder->options;
    struct ss_buffer text = {0};
    ss_buffer_printf(&text,
                     "most of the work ran in child processes, which are not recorded: %s itself "
                     "ran only %s instructions; pick a child with --process NAME",
                     options->process ? options->process : ss_base_name(options->command[0]),
                     ss_count_text(info->length_insns).text);
    add_programs(recorder, &text);
    ss_strings_add(&info->warnings, ss_buffer_text(&text));
    ss_buffer_clear(&text);
}

static void complete_summary(struct recorder *recorder)
{
    struct ss_recording_info *info = &recorder->summary.info;
    int how = ss_probe_wait_status(recorder->probe);
    info->exit_signal = WIFSIGNALED(how) ? WTERMSIG(how) : 0;
    info->exit_status = WIFSIGNALED(how) ? 128 + WTERMSIG(how) : WEXITSTATUS(how);
    for (char *const *word = recorder->options->command; *word; word++)
        ss_strings_add(&info->command, *word);
    ss_chunk_writer_begin(&recorder->writer, SS_SECTION_SYMBOLS);
    info->identity =
        ss_hash_bytes(recorder->writer.checksums.data, recorder->writer.checksums.size);
    mind_children(recorder);
}

enum ss_status ss_record(const struct ss_record_options *options, struct ss_recording_info *info,
                         struct ss_error *err)
{
    struct recorder recorder = {
        .options = options, .summary.info.n_threads = 1, .log_fd = -1, .idle_fd = -1};
    struct ss_buffer symbols = {0};
    enum ss_status status;
    *info = (struct ss_recording_info){0};
    ss_summary_reset_pieces(&recorder.summary);
    SS_CHECK(ss_chunk_writer_open(&recorder.writer, options->output_path, err));
    SS_CHECK(make_meeting_place(&recorder, err));
    SS_CHECK(run_program(&recorder, err));
    complete_summary(&recorder);
    ss_symbols_save(ss_probe_symbols(recorder.probe), &symbols);
    ss_summary_write(&recorder.summary, &symbols, &recorder.writer);
    SS_CHECK(ss_chunk_writer_commit(&recorder.writer, err));

    *info = recorder.summary.info;
    recorder.summary.info = (struct ss_recording_info){0};
    for (size_t i = 0; i < info->warnings.count; i++)
        ss_warn("%s", info->warnings.items[i]);
done:
    ss_buffer_clear(&symbols);
    ss_stream_close(recorder.probe);
    if (recorder.log_fd >= 0)
        close(recorder.log_fd);
    if (recorder.idle_fd >= 0)
        close(recorder.idle_fd);
    ss_remove_tree(recorder.folder);
    free(recorder.folder);
    ss_map_clear(&recorder.file_numbers);
    ss_summary_clear(&recorder.summary);
    ss_chunk_writer_close(&recorder.writer);
    return status;
}
