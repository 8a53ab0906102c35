/* What an outside format can say and the stream's types cannot. It travels in the spare bytes of
 * an instruction and in events of extra kinds, so that a trace comes back as it went in. */
#ifndef SS_CODEC_VERBATIM_H
#define SS_CODEC_VERBATIM_H

/* Values of ss_insn.has_bytes: what ss_insn.bytes holds. lbtc files store them. */
enum ss_bytes_kind {
    SS_BYTES_NONE,
    SS_BYTES_MACHINE_CODE,
    SS_BYTES_CHAMPSIM, /* a struct ss_champsim_form */
    SS_BYTES_DIN /* 1 if there was no fetch, else 0; then for each access 0, or its type plus one */
};

/* Event kinds, past those of enum ss_event_kind. lbtc files store them. */
enum {
    SS_EVENT_VERBATIM = 128,
    /* value: the six padding bytes in the middle, or at the end, of the next cloudsuite record */
    SS_EVENT_PADDING_MIDDLE = SS_EVENT_VERBATIM,
    SS_EVENT_PADDING_END,
    SS_EVENT_STRAY_BYTE /* value: one byte of a last record that is not whole */
};

#endif
