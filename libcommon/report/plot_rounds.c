#include "report/plots.h"

#include <math.h>

enum { LEFT = 52, GAP = 12, AREA_HEIGHT = 130, TOP = 2 * SS_LINE_HEIGHT + 6, MOST_PITCH = 290 };

const struct ss_report_value *ss_focus_value(const struct ss_report_workload *workload,
                                             size_t place)
{
    return &workload->results[workload->focus[place]]
                .values[place ? SS_METRIC_SPEEDUP : SS_METRIC_CPI];
}

/* The panel of widths, which are in percent. */
struct widths {
    struct ss_buffer *page;
    const struct ss_scale *units, *percent;
};

static void draw_title(struct ss_buffer *page, struct ss_box area, const char *start,
                       const char *name)
{
    char *title = ss_format("%s%s", start, name);
    ss_svg_heading(page, (area.left + area.right) / 2 - 12, area.top - 18, SS_ANCHOR_MIDDLE,
                   area.right - area.left + 40, title);
    free(title);
}

/* With room past the last round, so that its whisker stands clear of the edge. */
static struct ss_scale units_scale(double most_units, struct ss_box area)
{
    return ss_scale_up_to(1.08 * most_units, area.left, area.right, 32);
}

static void draw_band(struct ss_buffer *page, const struct ss_report_value *value,
                      const struct ss_scale *units, const struct ss_scale *scale, size_t style)
{
    char command = 'M';
    ss_put(page, "<path fill=\"%s\" fill-opacity=\".25\" d=\"", ss_colour(style));
    for (size_t i = 0; i < 2 * value->n_rounds; i++) {
        bool back = i >= value->n_rounds;
        const struct ss_report_round *round =
            &value->rounds[back ? 2 * value->n_rounds - 1 - i : i];
        if (isnan(round->low))
            continue;
        ss_put(page, "%c%.1f %.1f", command, ss_scale_place(units, (double)round->units),
               ss_scale_place(scale, back ? round->low : round->high));
        command = 'L';
    }
    ss_put(page, "\"/>\n");
}

static void draw_intervals(struct ss_buffer *page, const struct ss_report_value *value,
                           size_t style, double most_units, struct ss_box area)
{
    struct ss_range range = {0};
    for (size_t i = 0; i < value->n_rounds; i++) {
        ss_range_add(&range, value->rounds[i].estimate);
        ss_range_add(&range, value->rounds[i].low);
        ss_range_add(&range, value->rounds[i].high);
    }
    struct ss_scale scale = ss_scale_linear(range, area.bottom, area.top, 22);
    struct ss_scale units = units_scale(most_units, area);
    ss_svg_y_axis(page, &scale, area, "");
    area.top = area.bottom;
    ss_svg_x_axis(page, &units, area, "");
    draw_band(page, value, &units, &scale, style);
    for (const struct ss_report_round *round = value->rounds;
         round < value->rounds + value->n_rounds; round++) {
        struct ss_bar bar = {.scale = &scale,
                             .middle = ss_scale_place(&units, (double)round->units),
                             .thickness = 9,
                             .upright = true};
        ss_svg_whisker(page, &bar, round->low, round->high);
        ss_svg_markers_begin(page, style);
        ss_svg_marker(page, style, bar.middle, ss_scale_place(&scale, round->estimate));
        ss_svg_markers_end(page);
    }
}

/* The line, or with a `style` below SS_N_COLOURS the line in colour and its markers. */
static void draw_width(const struct widths *panel, const struct ss_report_value *value,
                       size_t style)
{
    bool plain = style >= SS_N_COLOURS;
    for (int markers = 0; value->n_rounds && markers <= !plain; markers++) {
        size_t count = 0;
        if (markers)
            ss_svg_markers_begin(panel->page, style);
        else
            ss_put(panel->page,
                   "<path fill=\"none\" stroke=\"%s\" stroke-width=\"%d\" "
                   "stroke-linecap=\"round\" d=\"",
                   plain ? "#c8c8c8" : ss_colour(style), plain && value->n_rounds > 1 ? 1 : 2);
        for (size_t i = 0; i < value->n_rounds; i++) {
            if (!isfinite(value->rounds[i].rel_error))
                continue;
            double x = ss_scale_place(panel->units, (double)value->rounds[i].units);
            double y = ss_scale_place(panel->percent, 100 * value->rounds[i].rel_error);
            if (markers)
                ss_svg_marker(panel->page, style, x, y);
            else
                ss_put(panel->page, count++ ? "L%.1f %.1f" : "M%.1f %.1fh0", x, y);
        }
        ss_svg_markers_end(panel->page);
    }
}

/* The values that the run had to narrow, one after another, and then NULL. */
static const struct ss_report_value **targeted(const struct ss_report *report,
                                               const struct ss_report_workload *workload)
{
    const struct ss_report_value **values =
        SS_NEW(const struct ss_report_value *, report->configs.count * report->metrics.count + 1);
    struct ss_strings names = {0};
    size_t count = 0;
    ss_strings_split(&names, workload->target_metrics, ",");
    for (size_t metric = 0; metric < report->metrics.count; metric++)
        for (size_t config = 0; config < report->configs.count; config++)
            if (workload->results[config].values &&
                ss_strings_find(&names, report->metrics.items[metric]) >= 0)
                values[count++] = &workload->results[config].values[metric];
    ss_strings_clear(&names);
    return values;
}

static void add_widths(const struct ss_report_value *value, struct ss_range *units,
                       struct ss_range *percent)
{
    for (size_t i = 0; i < value->n_rounds; i++) {
        ss_range_add(units, (double)value->rounds[i].units);
        ss_range_add(percent, 100 * value->rounds[i].rel_error);
    }
}

void ss_plot_rounds(struct ss_buffer *page, const struct ss_report *report,
                    const struct ss_report_workload *workload)
{
    const struct ss_report_value **all = targeted(report, workload);
    struct ss_range units = {0}, percent = {0, 0, true};
    double pitch = fmin(SS_PLOT_WIDTH / (double)(workload->n_focus + 1), MOST_PITCH);
    double width = pitch * (double)(workload->n_focus + 1);
    struct ss_box area = {LEFT, TOP, pitch - GAP, TOP + AREA_HEIGHT};
    ss_range_add(&percent, 100 * workload->target_error);
    for (size_t i = 0; all[i]; i++)
        add_widths(all[i], &units, &percent);
    for (size_t place = 0; place < workload->n_focus; place++)
        add_widths(ss_focus_value(workload, place), &units, &percent);

    ss_svg_begin(page, "The intervals after each round", width,
                 area.bottom + 2 * SS_LINE_HEIGHT + 8);
    for (size_t place = 0; place < workload->n_focus; place++) {
        size_t config = workload->focus[place];
        draw_title(page, area, place ? "Speedup of " : "CPI of ", report->configs.items[config]);
        draw_intervals(page, ss_focus_value(workload, place), ss_style_of(report, config, place),
                       units.most, area);
        area.left += pitch;
        area.right += pitch;
    }

    struct ss_scale x = units_scale(units.most, area);
    struct ss_scale y = ss_scale_linear(percent, area.bottom, area.top, 22);
    struct widths panel = {page, &x, &y};
    draw_title(page, area, "All half-widths", "");
    ss_svg_y_axis(page, &y, area, "%");
    ss_svg_x_axis(page, &x, (struct ss_box){area.left, area.bottom, area.right, area.bottom}, "");
    for (size_t i = 0; all[i]; i++)
        draw_width(&panel, all[i], SS_N_COLOURS);
    for (size_t place = 0; place < workload->n_focus; place++)
        draw_width(&panel, ss_focus_value(workload, place),
                   ss_style_of(report, workload->focus[place], place));
    if (workload->target_error > 0) {
        double at = ss_scale_place(&y, 100 * workload->target_error);
        ss_svg_line(page, (struct ss_box){area.left, at, area.right, at}, SS_INK, true);
    }
    ss_svg_text(page, width / 2, area.bottom + 1.8 * SS_LINE_HEIGHT, SS_ANCHOR_MIDDLE, INFINITY,
                "Units simulated under each config");
    ss_svg_end(page);
    free((void *)all);
}
