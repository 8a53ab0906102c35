#include "report/plots.h"

#include <math.h>

enum { LEFT = 66, RIGHT = 6, AREA_HEIGHT = 210, MOST_NAME_WIDTH = 200, MOST_BAR_WIDTH = 26 };
enum { LEAST_AREA_WIDTH = 330, LEAST_BAR_WIDTH = 4, LEAST_GROUP_WIDTH = SS_FONT_SIZE + 1 };

struct layout {
    struct ss_box area;
    double group_width, bar_width;
    double degrees, names_height; /* of the groups' names */
};

/* A group is one bar wider than its bars, which leaves the gap. */
static double widest_group(const struct ss_comparison *comparison, double left)
{
    return (SS_PLOT_WIDTH - left - RIGHT) / (double)comparison->n_rows;
}

bool ss_groups_fit(const struct ss_comparison *comparison)
{
    double width = widest_group(comparison, LEFT);
    return comparison->n_configs < SS_N_COLOURS && width >= LEAST_GROUP_WIDTH &&
           width / (double)(comparison->n_configs + 1) >= LEAST_BAR_WIDTH;
}

static struct layout lay_out(const struct ss_comparison *comparison)
{
    struct layout layout = {.area.left = LEFT, .names_height = SS_LINE_HEIGHT};
    double slots = (double)comparison->n_configs + 1, longest = 0;
    for (size_t row = 0; row < comparison->n_rows; row++)
        longest =
            fmax(longest, ss_svg_width(ss_comparison_row_name(comparison, row), MOST_NAME_WIDTH));
    double wanted = fmax(fmax(slots * MOST_BAR_WIDTH, longest + 8),
                         LEAST_AREA_WIDTH / (double)comparison->n_rows);
    layout.group_width = fmin(wanted, widest_group(comparison, LEFT));
    if (longest + 6 > layout.group_width) {
        bool slanted = layout.group_width >= 2 * SS_FONT_SIZE;
        layout.degrees = slanted ? 45 : 90;
        layout.names_height = longest * (slanted ? M_SQRT1_2 : 1) + 10;
        /* The first slanted name reaches back past the axis. */
        if (slanted)
            layout.area.left = fmax(LEFT, layout.names_height - layout.group_width / 2);
        layout.group_width = fmin(wanted, widest_group(comparison, layout.area.left));
    }
    layout.bar_width = fmin(layout.group_width / slots, MOST_BAR_WIDTH);
    layout.area.right = layout.area.left + layout.group_width * (double)comparison->n_rows;
    return layout;
}

static void draw_group(struct ss_buffer *page, const struct ss_comparison *comparison, size_t row,
                       const struct layout *layout, const struct ss_legend *legend,
                       struct ss_bar bar)
{
    const char *name = ss_comparison_row_name(comparison, row);
    double middle = layout->area.left + layout->group_width * ((double)row + 0.5);
    double edge = middle - layout->group_width / 2, bottom = layout->area.bottom;
    if (row == comparison->n_workloads)
        ss_svg_line(page, (struct ss_box){edge, layout->area.top, edge, bottom}, SS_GREY, true);
    for (size_t column = 0; column < comparison->n_configs; column++) {
        const struct ss_estimate *number = ss_comparison_cell(comparison, row, column);
        double offset = (double)column - (double)(comparison->n_configs - 1) / 2;
        char *tip = ss_format("%s, %s", name, legend->names[column]);
        bar.middle = middle + offset * layout->bar_width;
        bar.style = legend->styles[column];
        /* A gap alone would read as a speedup of 1. */
        if (number)
            ss_svg_bar(page, &bar, number, tip);
        else
            ss_svg_text(page, bar.middle, ss_scale_place(bar.scale, bar.origin) - 7,
                        SS_ANCHOR_MIDDLE, INFINITY, "\u00d7");
        free(tip);
    }
    ss_svg_turned_text(page, middle, bottom + (layout->degrees > 0 ? 8 : 13), layout->degrees,
                       layout->degrees > 0 ? SS_ANCHOR_END : SS_ANCHOR_MIDDLE, MOST_NAME_WIDTH,
                       name);
}

void ss_plot_groups(struct ss_buffer *page, const struct ss_comparison *comparison,
                    const char *axis_label)
{
    bool speedups = comparison->metric == SS_METRIC_SPEEDUP;
    struct layout layout = lay_out(comparison);
    struct ss_box *area = &layout.area;
    struct ss_legend legend = {.count = comparison->n_configs};
    struct ss_range range = {0};
    ss_range_add(&range, speedups);
    for (size_t column = 0; column < comparison->n_configs; column++) {
        legend.names[column] = ss_comparison_column_name(comparison, column);
        legend.styles[column] =
            ss_style_of(comparison->report, comparison->configs[column], column + 1);
        for (size_t row = 0; row < comparison->n_rows; row++)
            ss_range_add_estimate(&range, ss_comparison_cell(comparison, row, column));
    }
    area->top = ss_svg_legend(NULL, &legend, *area) + 10;
    area->bottom = area->top + AREA_HEIGHT;
    struct ss_scale scale = ss_scale_linear(range, area->bottom, area->top, 26);
    double origin = ss_scale_place(&scale, speedups);

    ss_svg_begin(page, axis_label, area->right + RIGHT, area->bottom + layout.names_height + 6);
    ss_svg_legend(page, &legend, (struct ss_box){area->left, 0, area->right, 0});
    ss_svg_y_axis(page, &scale, *area, "");
    ss_svg_turned_text(page, area->left - LEFT + 9, area->top + AREA_HEIGHT / 2.0, 90,
                       SS_ANCHOR_MIDDLE, AREA_HEIGHT + 40, axis_label);
    struct ss_bar bar = {.scale = &scale,
                         .origin = speedups,
                         .thickness = layout.bar_width - (layout.bar_width > 8 ? 1.5 : 0.5),
                         .upright = true};
    for (size_t row = 0; row < comparison->n_rows; row++)
        draw_group(page, comparison, row, &layout, &legend, bar);
    ss_svg_line(page, (struct ss_box){area->left, origin, area->right, origin}, SS_INK, false);
    ss_svg_end(page);
}
