# Compiles the migrations into the tools, as C strings in order.
$(BUILD)/generated/migrations.inc: $(sort $(wildcard schema/*.sql))
	@mkdir -p $(@D)
	@for file in $^; do sed -e 's/[\\"?]/\\&/g' -e 's/.*/"&\\n"/' $$file; echo ,; done >$@

$(BUILD)/obj/libcommon/catalog/migrate.o: $(BUILD)/generated/migrations.inc
