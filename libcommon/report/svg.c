#include "report/svg.h"

#include <math.h>

#define GRID "#e2e2e2"

/* From the middle of a line of text to its baseline, which every SVG program agrees on. */
static const double BASELINE = 0.35 * SS_FONT_SIZE;

enum { TICK_LENGTH = 4, MOST_LEGEND_WIDTH = 260 };

const char *ss_colour(size_t style)
{
    /* The first is for the usual base. Neighbours differ in lightness, for print in grey. */
    static const char *const colours[SS_N_COLOURS] = {"#bbbbbb", "#0072b2", "#e69f00", "#009e73",
                                                      "#56b4e9", "#d55e00", "#cc79a7", "#f0e442"};
    return colours[style % SS_N_COLOURS];
}

void ss_svg_begin(struct ss_buffer *page, const char *title, double width, double height)
{
    ss_put(page,
           "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" "
           "viewBox=\"0 0 %.0f %.0f\" role=\"img\" aria-label=\"%s\" fill=\"" SS_INK "\" "
           "font-family=\"Helvetica, Arial, sans-serif\" font-size=\"%d\">\n",
           ceil(width), ceil(height), ceil(width), ceil(height), title, SS_FONT_SIZE);
}

void ss_svg_end(struct ss_buffer *page)
{
    ss_put(page, "</svg>\n");
}

void ss_svg_turned_text(struct ss_buffer *page, double x, double y, double degrees,
                        enum ss_anchor anchor, double room, const char *text)
{
    char *fitted = ss_text_fitted(text, room / SS_FONT_SIZE);
    ss_put(page, "<text x=\"%.1f\" y=\"%.1f\"", x, y + BASELINE);
    if (anchor != SS_ANCHOR_START)
        ss_put(page, " text-anchor=\"%s\"", anchor == SS_ANCHOR_END ? "end" : "middle");
    if (degrees != 0)
        ss_put(page, " transform=\"rotate(%.0f %.1f %.1f)\"", -degrees, x, y);
    ss_put(page, ">%s</text>\n", fitted);
    free(fitted);
}

void ss_svg_text(struct ss_buffer *page, double x, double y, enum ss_anchor anchor, double room,
                 const char *text)
{
    ss_svg_turned_text(page, x, y, 0, anchor, room, text);
}

void ss_svg_heading(struct ss_buffer *page, double x, double y, enum ss_anchor anchor, double room,
                    const char *text)
{
    size_t first_bytes = ss_text_break(text, room / SS_FONT_SIZE);
    if (text[first_bytes]) {
        char *first = ss_format("%.*s", (int)first_bytes, text);
        ss_svg_text(page, x, y - SS_FONT_SIZE - 2, anchor, room, first);
        text += first_bytes;
        free(first);
    }
    ss_svg_text(page, x, y, anchor, room, text);
}

double ss_svg_width(const char *text, double most)
{
    return fmin(SS_FONT_SIZE * ss_text_width(text), most);
}

void ss_svg_line(struct ss_buffer *page, struct ss_box ends, const char *colour, bool dashed)
{
    ss_put(page, "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"%s\"", ends.left, ends.top, ends.right,
           ends.bottom, colour);
    ss_put(page, dashed ? " stroke-dasharray=\"5 3\"/>\n" : "/>\n");
}

void ss_svg_markers_begin(struct ss_buffer *page, size_t style)
{
    ss_put(page, "<path fill=\"%s\" stroke=\"" SS_INK "\" stroke-width=\".4\" d=\"",
           ss_colour(style));
}

void ss_svg_marker(struct ss_buffer *page, size_t style, double x, double y)
{
    /* All wind the same way, so that two that overlap leave no hole. */
    static const char *const shapes[SS_N_COLOURS] = {
        "m-2.6 0a2.6 2.6 0 0 1 5.2 0a2.6 2.6 0 0 1-5.2 0z",
        "m-2.3-2.3h4.6v4.6h-4.6z",
        "m0-3.4 3.2 5.6h-6.4z",
        "m0-3.4 3.4 3.4-3.4 3.4-3.4-3.4z",
        "m-3.2-2.2h6.4l-3.2 5.6z",
        "m-1-3h2v2h2v2h-2v2h-2v-2h-2v-2h2z",
        "m-2.2-3.2 5.6 3.2-5.6 3.2z",
        "m2.2-3.2v6.4l-5.6-3.2z"};
    ss_put(page, "M%.1f %.1f%s", x, y, shapes[style % SS_N_COLOURS]);
}

void ss_svg_markers_end(struct ss_buffer *page)
{
    ss_put(page, "\"/>\n");
}

static void draw_axis(struct ss_buffer *page, const struct ss_scale *scale, struct ss_box box,
                      const char *suffix, bool upright)
{
    ss_put(page, "<path stroke=\"" GRID "\" d=\"");
    for (size_t i = 0; i < scale->n_ticks; i++) {
        double at = ss_scale_place(scale, scale->ticks[i]);
        ss_put(page, upright ? "M%.1f %.1fH%.1f" : "M%.1f %.1fV%.1f", upright ? box.left : at,
               upright ? at : box.top, upright ? box.right : box.bottom);
    }
    ss_put(page, "\"/><path stroke=\"" SS_INK "\" d=\"");
    ss_put(page, upright ? "M%.1f %.1fV%.1f" : "M%.1f %.1fH%.1f", box.left, box.bottom,
           upright ? box.top : box.right);
    for (size_t i = 0; i < scale->n_ticks; i++) {
        double at = ss_scale_place(scale, scale->ticks[i]);
        ss_put(page, upright ? "M%.1f %.1fh-%d" : "M%.1f %.1fv%d", upright ? box.left : at,
               upright ? at : box.bottom, TICK_LENGTH);
    }
    ss_put(page, "\"/>\n");
    for (size_t i = 0; suffix && i < scale->n_ticks; i++) {
        double at = ss_scale_place(scale, scale->ticks[i]);
        char *label = ss_format("%s%s", ss_tick_text(scale, scale->ticks[i]).text, suffix);
        if (upright)
            ss_svg_text(page, box.left - TICK_LENGTH - 3, at, SS_ANCHOR_END, INFINITY, label);
        else
            ss_svg_text(page, at, box.bottom + TICK_LENGTH + 10, SS_ANCHOR_MIDDLE, INFINITY, label);
        free(label);
    }
}

void ss_svg_y_axis(struct ss_buffer *page, const struct ss_scale *scale, struct ss_box box,
                   const char *suffix)
{
    draw_axis(page, scale, box, suffix, true);
}

void ss_svg_x_axis(struct ss_buffer *page, const struct ss_scale *scale, struct ss_box box,
                   const char *suffix)
{
    draw_axis(page, scale, box, suffix, false);
}

void ss_svg_whisker(struct ss_buffer *page, const struct ss_bar *bar, double low, double high)
{
    double from = ss_scale_place(bar->scale, low), to = ss_scale_place(bar->scale, high);
    double cap = fmin(0.6 * bar->thickness, 8), edge = bar->middle - cap / 2;
    if (!(high > low))
        return;
    ss_put(page, "<path class=\"interval\" stroke=\"" SS_INK "\" d=\"");
    if (bar->upright)
        ss_put(page, "M%.1f %.1fV%.1fM%.1f %.1fh%.1fM%.1f %.1fh%.1f\"/>", bar->middle, from, to,
               edge, from, cap, edge, to, cap);
    else
        ss_put(page, "M%.1f %.1fH%.1fM%.1f %.1fv%.1fM%.1f %.1fv%.1f\"/>", from, bar->middle, to,
               from, edge, cap, to, edge, cap);
}

void ss_svg_bar(struct ss_buffer *page, const struct ss_bar *bar, const struct ss_estimate *number,
                const char *name)
{
    double origin = ss_scale_place(bar->scale, bar->origin);
    double end = ss_scale_place(bar->scale, number->estimate);
    double start = fmin(origin, end), length = fmax(fabs(end - origin), 0.5);
    double side = bar->middle - bar->thickness / 2;
    ss_put(page, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\"",
           bar->upright ? side : start, bar->upright ? start : side,
           bar->upright ? bar->thickness : length, bar->upright ? length : bar->thickness,
           ss_colour(bar->style));
    if (ss_is_doubtful(number))
        ss_put(page, " fill-opacity=\".12\" stroke=\"%s\" stroke-width=\"1.3\"",
               ss_colour(bar->style));
    ss_put(page, "><title>%s: %.4g", name, number->estimate);
    if (number->high > number->low)
        ss_put(page, " (%.4g to %.4g)", number->low, number->high);
    ss_put(page, "%s%s</title></rect>", number->notes ? ", " : "",
           ss_estimate_note_text(number->notes).text);
    ss_svg_whisker(page, bar, number->low, number->high);
    ss_put(page, "\n");
}

static void draw_key(struct ss_buffer *page, const struct ss_legend *legend, size_t i, double x,
                     double y, double room)
{
    if (legend->markers) {
        ss_put(page, "<g transform=\"translate(%.1f %.1f) scale(1.6)\">", x + 6, y);
        ss_svg_markers_begin(page, legend->styles[i]);
        ss_svg_marker(page, legend->styles[i], 0, 0);
        ss_svg_markers_end(page);
        ss_put(page, "</g>");
    } else {
        ss_put(page, "<path d=\"M%.1f %.1fh12v12h-12z\" fill=\"%s\"/>", x, y - 6,
               ss_colour(legend->styles[i]));
    }
    ss_svg_text(page, x + 17, y, SS_ANCHOR_START, room, legend->names[i]);
}

double ss_svg_legend(struct ss_buffer *page, const struct ss_legend *legend, struct ss_box box)
{
    double x = box.left, height = legend->count ? SS_LINE_HEIGHT : 0;
    double room = fmin(MOST_LEGEND_WIDTH, box.right - box.left - 19);
    for (size_t i = 0; i < legend->count; i++) {
        double width = 17 + ss_svg_width(legend->names[i], room);
        if (i && (legend->markers || x + width > box.right)) {
            x = box.left;
            height += SS_LINE_HEIGHT;
        }
        if (page)
            draw_key(page, legend, i, x, box.top + height - SS_LINE_HEIGHT / 2.0, room);
        x += width + 18;
    }
    return height;
}
