# Compiles the page's style and script into simreport, as C strings.
$(BUILD)/generated/page.%.inc: libcommon/report/page.%
	@mkdir -p $(@D)
	@sed -e 's/[\\"?]/\\&/g' -e 's/.*/"&\\n"/' $< >$@

$(BUILD)/obj/libcommon/report/report.o $(BUILD)/tidy/libcommon/report/report.c.ok: \
	$(BUILD)/generated/page.css.inc $(BUILD)/generated/page.js.inc
