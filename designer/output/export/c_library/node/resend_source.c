/* ---- The near end of a hop that resends: a source, or half of a relay. --------------------- */

typedef struct {
    int64_t slot; /* -1 if there is none */
    Time entered; /* the source, less the time that it has spent on the way */
    Time sent;    /* last; NEVER while a repeat of it waits for the link */
    unsigned rounds;
    int is_confirmed, has_spares;
} Held;

/* One packet that waits for the link: of this slot's message, or a spare of its group. */
typedef struct {
    int64_t slot;
    unsigned place;
} Repeat;

typedef struct {
    Outlet outlet;
    const Hop *hop;
    const Field *field;
    Held *held;         /* by slot, modulo RESEND_SLOTS, like the messages */
    uint8_t *messages;
    int64_t lowest, end; /* no slot outside these is unconfirmed */
    Held *last;          /* that was added, and when the one before it was */
    Time added, added_before;
    Repeat *repeats;     /* a queue in a ring */
    size_t first_repeat, end_repeat;
    Time round_trip, deviation, link_free;
    int is_measured;
    uint8_t row[ROW_BYTES];
} Source;

static void source_drop_held(Source *source)
{
    for (size_t at = 0; at < RESEND_SLOTS; at++)
        source->held[at].slot = -1;
    source->last = NULL;
    source->first_repeat = source->end_repeat;
}

static void set_up_sender(Source *source, Common *common, const Hop *hop)
{
    set_up_outlet(&source->outlet, common, hop);
    source->hop = hop;
    source->field = new_field(&common->memory, INNER_FASTEST);
    source->held = reserve(&common->memory, RESEND_SLOTS, sizeof(Held));
    source->messages = reserve(&common->memory, RESEND_SLOTS, ROW_BYTES);
    source->repeats = reserve(&common->memory, QUEUED_REPEATS, sizeof(Repeat));
    source->round_trip = hop->round_trip;
    source->added = LONG_AGO;
}

static void set_up_source(Source *source, Common *common)
{
    set_up_sender(source, common, hops);
}

static void free_source(Source *source)
{
    (void)source;
}

static void begin_sending_stream(Source *source, int64_t first, Time now)
{
    source_drop_held(source);
    source->lowest = source->end = first;
    begin_stream(&source->outlet, now, first == 0);
}

static Held *held_of(const Source *source, int64_t slot)
{
    Held *held = &source->held[slot % RESEND_SLOTS];
    return held->slot == slot ? held : NULL;
}

static uint8_t *message_of(const Source *source, int64_t slot)
{
    return source->messages + (size_t)(slot % RESEND_SLOTS) * ROW_BYTES;
}

static void send_on_link(Source *source, FrameKind kind, int64_t slot, unsigned detail,
                         const uint8_t *body, Time now)
{
    Time length = (Time)send_frame(&source->outlet, kind, slot, detail, body, FRAMED_BYTES, now);
    Time full = HEADER_BYTES + FRAMED_BYTES + TRANSPORT_BYTES;

    source->link_free = later(source->link_free, now - INTERVAL);
    source->link_free += source->hop->packet_time * (length + TRANSPORT_BYTES) / full;
}

static void send_message(Source *source, const Held *held, Time now)
{
    unsigned age = (unsigned)earlier((now - held->entered) / 1000, 0xFFFF);
    send_on_link(source, MESSAGE, held->slot, age, message_of(source, held->slot), now);
}

/* Sends the message that has been put in `message_of` this slot. */
static void add_message_to_send(Source *source, int64_t slot, Time age, Time now)
{
    Held *held = source->last = &source->held[slot % RESEND_SLOTS];

    memset(held, 0, sizeof *held);
    held->slot = slot;
    held->entered = now - age;
    held->sent = now;
    source->added_before = source->added;
    source->added = now;
    source->end = later(source->end, slot + 1);
    source->lowest = later(earlier(source->lowest, slot), source->end - RESEND_SLOTS);
    send_message(source, held, now);
}

static void source_take(Source *source, const uint8_t *datagram, size_t length, Time now)
{
    if (!source->end || source->end == STREAM_SLOTS) {
        begin_sending_stream(source, 0, now);
        source->outlet.common->counts.streams++;
    }
    pack_message(message_of(source, source->end), datagram, length);
    add_message_to_send(source, source->end, 0, now);
}

/* Returns 0 if the queue has no room. Spares count their places from 1. */
static int queue_repeats(Source *source, int64_t slot, unsigned count, int are_spares)
{
    if (source->end_repeat - source->first_repeat + count > QUEUED_REPEATS)
        return 0;
    for (unsigned place = 1; place <= count; place++) {
        Repeat *repeat = &source->repeats[source->end_repeat++ % QUEUED_REPEATS];
        repeat->slot = slot;
        repeat->place = are_spares ? place : 0;
    }
    return 1;
}

/* Returns 0 if the design allows no more. */
static int repeat_message(Source *source, Held *held, Time now)
{
    const Hop *hop = source->hop;
    Time age = now - held->entered;
    unsigned copies = age >= hop->copies_from ? hop->copies : 1;

    if (hop->group > 1 && !held->rounds)
        copies = hop->group_packets[1];
    if (held->rounds >= hop->rounds || age > hop->deadline
        || !queue_repeats(source, held->slot, copies, 0))
        return 0;
    held->sent = NEVER;
    held->rounds++;
    return 1;
}

static int is_lacking(const Held *held, Time settled)
{
    return held && !held->is_confirmed && held->sent < settled;
}

/* Queues the spares of its group, or waits for the group's end. Returns 0 if it is on its own. */
static int repair_by_group(Source *source, const Held *held, Time settled, Time now)
{
    int64_t size = source->hop->group, start = held->slot - held->slot % size;
    const Held *first = held_of(source, start), *last = held_of(source, start + size - 1);
    unsigned lacking = 0;

    if (size == 1 || held->rounds || !source->hop->rounds || !first
        || (last ? last->entered : now) - first->entered > size * INTERVAL)
        return 0; /* the last: the stream is slower than the design's */
    if (!last || last->entered >= settled)
        return 1;
    for (int64_t slot = start; slot < start + size; slot++)
        lacking += (unsigned)is_lacking(held_of(source, slot), settled);
    if (!queue_repeats(source, start, source->hop->group_packets[lacking], 1))
        return 1;
    for (int64_t slot = start; slot < start + size; slot++) {
        Held *member = held_of(source, slot);
        if (is_lacking(member, settled)) {
            member->sent = NEVER;
            member->rounds++;
            member->has_spares = 1;
        }
    }
    return 1;
}

static void send_spare(Source *source, Repeat repeat, Time now)
{
    Symbols known = {{0}, {NULL}, 0};
    Time newest = LONG_AGO;

    for (unsigned i = 0; i < source->hop->group; i++) {
        Held *member = held_of(source, repeat.slot + i);

        if (!member)
            continue;
        add_symbol(&known, i, message_of(source, member->slot));
        if (member->has_spares) {
            member->sent = now;
            newest = member->entered;
        }
    }
    if (known.count < source->hop->group || now - newest > source->hop->deadline)
        return;
    interpolate(source->field, &known, known.count + repeat.place - 1, source->row);
    source->outlet.common->counts.repeats++;
    send_on_link(source, SPARE, repeat.slot, repeat.place, source->row, now);
}

/* No later message will show that the last one was lost, so silence must. Returns a timer. */
static Time probe(Source *source, Time now)
{
    Held *last = source->last;
    Time wait = source->round_trip + 4 * source->deviation + TIMER_MARGIN, due;

    if (!last || last->is_confirmed || last->sent == NEVER)
        return NEVER;
    if (last->sent - source->added_before < source->hop->report_period)
        wait += source->hop->report_period + TIMER_MARGIN; /* the receiver has only just reported */
    due = last->sent + later(wait, INTERVAL * 3 / 2);
    return due > now ? due : repeat_message(source, last, now) ? now : NEVER;
}

static Time send_repeats(Source *source, Time now)
{
    Time due = probe(source, now);

    while (source->first_repeat < source->end_repeat) {
        Repeat repeat = source->repeats[source->first_repeat % QUEUED_REPEATS];
        Held *held = held_of(source, repeat.slot);

        if (source->link_free > now)
            return earlier(due, source->link_free);
        source->first_repeat++;
        if (repeat.place) {
            send_spare(source, repeat, now);
        } else if (held && (held->sent = now) - held->entered <= source->hop->deadline) {
            source->outlet.common->counts.repeats++;
            send_message(source, held, now);
        }
    }
    return due;
}

/* With the weights of RFC 6298. */
static void measure_round_trip(Source *source, Time time)
{
    Time error = source->is_measured ? time - source->round_trip : 0;

    source->deviation += (later(error, -error) - source->deviation) / 4;
    source->round_trip = source->is_measured ? source->round_trip + error / 8 : time;
    source->is_measured = 1;
}

/* A report that comes again asks for nothing: it is older than the repeats that it drew. */
static void answer(Source *source, const Frame *report, Time now)
{
    int64_t end = earlier(source->end, (int64_t)report->position + 8 * (int64_t)report->length);
    Time settled = 1000 * report->sent;
    int has_news = 0;

    for (int64_t slot = source->lowest; slot < end; slot++) {
        Held *held = held_of(source, slot);
        int64_t bit = slot - report->position;

        if (held && !held->is_confirmed && (bit < 0 || report->body[bit / 8] >> bit % 8 & 1))
            held->is_confirmed = has_news = 1;
    }
    source->lowest = later(source->lowest, earlier(source->end, report->position));
    if (has_news)
        measure_round_trip(source, now - settled);
    for (int64_t slot = source->lowest; slot < source->end; slot++) {
        Held *held = held_of(source, slot);

        if (is_lacking(held, settled) && !repair_by_group(source, held, settled, now))
            repeat_message(source, held, now);
        else if (held && slot >= end && !held->rounds && held->sent >= settled)
            break;
    }
    send_repeats(source, now);
}

static void source_take_report(Source *source, const uint8_t *bytes, size_t length, Time now)
{
    streamcode_counts *counts = &source->outlet.common->counts;
    Frame report;

    if (!unpack_frame(&source->outlet.framer, bytes, length, now, &report) || report.kind != REPORT)
        counts->rejected++;
    else if (!source->outlet.began || report.stream != (uint16_t)source->outlet.began
             || report.sent > now / 1000)
        counts->replayed++;
    else
        answer(source, &report, now);
}

static Time source_tick(Source *source, Time now)
{
    Time due = send_repeats(source, now);

    if (!source->end)
        return due;
    if (source->outlet.last_sent + KEEP_ALIVE <= now)
        send_mark(&source->outlet, source->end, now);
    return earlier(due, source->outlet.last_sent + KEEP_ALIVE);
}

static void source_flush(Source *source, Time now)
{
    (void)source, (void)now;
}
