/* The tagged tables of a TAGE predictor (Seznec and Michaud), which override a bimodal guess. */
#ifndef SS_UARCH_TAGE_H
#define SS_UARCH_TAGE_H

#include "uarch/config.h"

struct ss_tage;

/* Release with free(). */
struct ss_tage *ss_tage_new(const struct ss_predictor_config *config);

/* Predicts a conditional branch and then learns that it went the way of `taken`. `*used_base` says
 * whether no table knew it, so that the bimodal counter should learn too. */
bool ss_tage_predict(struct ss_tage *tage, uint64_t pc, bool base_guess, bool taken,
                     bool *used_base);

/* Adds a branch to the history. `symbol` is a hash of where it was and where it went. */
void ss_tage_remember(struct ss_tage *tage, uint64_t symbol);

#endif
