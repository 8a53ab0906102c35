/* Reading checkpoints: one tar file for each unit, which serves every design. */
#ifndef SS_CHECKPOINT_CHECKPOINT_H
#define SS_CHECKPOINT_CHECKPOINT_H

#include "checkpoint/manifest.h"

/* "FOLDER/UNIT.ckpt". The caller frees it. */
char *ss_checkpoint_path(const char *folder, uint64_t unit);

/* Whether `path` is a regular file that begins as a checkpoint does, or is named like one. */
bool ss_is_checkpoint(const char *path);

/* Reads only the manifest, which is quick. */
SS_MUST_USE enum ss_status
ss_checkpoint_read_manifest(const char *path, struct ss_manifest *manifest, struct ss_error *err);

struct ss_checkpoint;

/* Reads the file and checks every checksum. A failure names the file. */
SS_MUST_USE enum ss_status ss_checkpoint_open(const char *path, struct ss_checkpoint **checkpoint,
                                              struct ss_error *err);

const struct ss_manifest *ss_checkpoint_manifest(const struct ss_checkpoint *checkpoint);

/* Takes NULL. */
void ss_checkpoint_close(struct ss_checkpoint *checkpoint);

/* Checks the checksums and decodes every member. `manifest` may be NULL. */
SS_MUST_USE enum ss_status ss_checkpoint_verify(const char *path, struct ss_manifest *manifest,
                                                struct ss_error *err);

#endif
