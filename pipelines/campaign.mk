# Runs every workload under every config, into one catalog. simsample-campaign(7) has more.
#
#     WORKLOADS = xz traces/mcf.champsimtrace.xz
#     xz.command = xz -6 -c input.tar
#     CONFIGS = 8way 16way 8way:l2.size=512K,1M,2M
#     include campaign.mk
#
# make -j8 then leaves results/WORKLOAD.tsv, results/suite.tsv and results/report.html.
# A workload is a recording or a trace, or a name that has a NAME.command or a NAME.source.
# NAME.options adds to OPTIONS for one workload.

CATALOG ?= $(or $(SIMSAMPLE_DB),simsample.db)
RESULTS ?= results
ERROR ?= 2%
OPTIONS ?=

campaign_makefile := $(firstword $(MAKEFILE_LIST))
campaign_quote = '$(subst ','\'',$1)'
# The tools that came with this file, installed or in the sources; or else those on $PATH.
campaign_file := $(realpath $(lastword $(MAKEFILE_LIST)))
campaign_bin := $(if $(word 2,$(campaign_file)),,$(filter %/bin,\
	$(campaign_file:/share/simsample/campaign.mk=/bin) $(campaign_file:/pipelines/campaign.mk=/build/bin)))
campaign_tool = $(call campaign_quote,$(or $(wildcard $(campaign_bin:=/$1)),$1))

ifeq ($(and $(WORKLOADS),$(CONFIGS)),)
$(error set WORKLOADS and CONFIGS before the line that includes campaign.mk)
endif
ifneq ($(words $(WORKLOADS)),$(words $(sort $(notdir $(WORKLOADS)))))
$(error two WORKLOADS have the same name; give one a name of its own, with NAME.source)
endif
ifneq ($(filter suite,$(notdir $(WORKLOADS))),)
$(error suite.tsv holds the means, so no workload can be named suite)
endif

campaign_tables := $(foreach name,$(notdir $(WORKLOADS)),$(RESULTS)/$(name).tsv)
campaign_path = $(strip $(foreach word,$(WORKLOADS),$(if $(filter $1,$(notdir $(word))),$(word))))
campaign_source = $(if $($1.command),-- $($1.command),$(call campaign_quote,$(or $($1.source),$(call campaign_path,$1))))
# A line that starts with + shares make's job slots. It also runs under make -n, so not there.
campaign_share = $(if $(findstring n,$(firstword -$(MAKEFLAGS))),,+)

# A program that saw these change in its environment would be recorded again.
ifeq ($(MAKECMDGOALS),campaign-files)
unexport WORKLOADS CONFIGS CATALOG RESULTS ERROR OPTIONS
endif

.PHONY: campaign campaign-files campaign-always

# A bare -j has no slots to share, so it becomes one for each core. One workload's failure does not
# hold up the others.
campaign:
	@$(MAKE) -f $(campaign_makefile) --no-print-directory --keep-going \
		$(if $(filter -j,$(MAKEFLAGS)),-j$(shell nproc)) campaign-files

campaign-files: $(RESULTS)/suite.tsv $(RESULTS)/report.html

# These always run. The catalog knows better than file times what has changed, and redoes only that.
$(campaign_tables): $(RESULTS)/%.tsv: campaign-always
	@mkdir -p $(@D) && rm -f $@ $(RESULTS)/suite.tsv $(RESULTS)/report.html
	$(campaign_share)$(call campaign_tool,simsample) -d $(call campaign_quote,$(CATALOG)) -w $(call campaign_quote,$*) \
		$(foreach config,$(CONFIGS),-c $(call campaign_quote,$(config))) \
		--error $(ERROR) $(OPTIONS) $($*.options) </dev/null >$@.part $(call campaign_source,$*)
	@mv $@.part $@

$(RESULTS)/suite.tsv: $(campaign_tables)
	$(call campaign_tool,ratio-est) --suite $^ >$@.part
	@mv $@.part $@

$(RESULTS)/report.html: $(campaign_tables)
	$(call campaign_tool,simreport) -d $(call campaign_quote,$(CATALOG)) -o $@
