/* ---- The receiving end of a hop: only sound, fresh frames of one stream get past it. ------- */

#define OPEN_FRAMES 4096 /* the latest, whose fate a late arrival may still change */
#define SILENCE 5000000  /* after which a stream that began earlier is believed */
#define RECORDS 256
#define REORDER_WAIT 10000

/* How long to wait for a missing packet, learned from those that were overtaken. */
typedef struct {
    struct {
        int64_t position;
        Time came;
    } records[RECORDS]; /* of each packet that was further on than all before it */
    uint64_t count, packets, next_review;
    Time planned, latest, latest_before, wait;
} Reordering;

typedef struct {
    Common *common;
    Framer framer;
    Reordering reordering;
    int64_t started, began, newest_sent; /* in milliseconds */
    int has_stream, is_newest;
    uint16_t stream, next_counter;
    Time heard;
    size_t noted; /* frames of this stream, up to OPEN_FRAMES */
    uint8_t arrived[OPEN_FRAMES];

    /* Of the frame that was let through last. */
    int64_t slot;
    size_t place;
    int64_t first; /* if it begins a stream, the slot at which to join that; else -1 */
} Inlet;

static void begin_reordering(Reordering *order, const Hop *hop)
{
    order->count = order->packets = 0;
    order->latest = order->latest_before = 0;
    order->next_review = 32;
    order->planned = hop->jitter;
    order->wait = later(later(REORDER_WAIT, hop->jitter), BUDGET / 2);
}

static Time learned_wait(const Reordering *order)
{
    Time least = later(REORDER_WAIT, order->planned);
    return later(least, earlier(BUDGET, later(order->latest, order->latest_before) * 3 / 2));
}

static void note_order(Reordering *order, int64_t position, Time now)
{
    uint64_t at = order->count;

    while (at && order->count - at < RECORDS
           && order->records[(at - 1) % RECORDS].position > position)
        at--;
    if (at < order->count) {
        order->latest = later(order->latest, later(1, now - order->records[at % RECORDS].came));
        order->wait = later(order->wait, learned_wait(order));
    } else {
        order->records[at % RECORDS].position = position;
        order->records[at % RECORDS].came = now;
        order->count++;
    }
    if (++order->packets < order->next_review)
        return;
    /* A wait is no part of the design's delay, so there is none while packets keep their order. */
    if (order->packets < 100) {
        order->wait = learned_wait(order);
        order->next_review = 100;
        return;
    }
    order->wait = order->latest || order->latest_before ? learned_wait(order) : order->planned;
    order->latest_before = order->latest;
    order->latest = 0;
    order->next_review += 5000;
}

static void set_up_inlet(Inlet *inlet, Common *common, const Hop *hop, Time now)
{
    inlet->common = common;
    inlet->started = now / 1000;
    set_up_framer(&inlet->framer, hop, &common->options);
}

/* When the frame's stream began; for one that is no longer young, the latest that it can. */
static int64_t stream_began(const Frame *frame)
{
    return frame->sent
           - (frame->flags & YOUNG ? (uint16_t)(frame->sent - frame->stream) : YOUNG_MS);
}

static int is_current(Inlet *inlet, const Frame *frame, Time now)
{
    if (!inlet->has_stream || frame->stream != inlet->stream)
        return 0;
    /* Two streams may share a name by chance, but a young one tells when it began. */
    if (frame->flags & YOUNG && stream_began(frame) != inlet->began)
        return stream_began(frame) < inlet->began;
    inlet->heard = now;
    return 1;
}

/* Changes to the frame's stream, unless that is one which has ended. */
static int follow(Inlet *inlet, const Frame *frame, Time now)
{
    int64_t began = stream_began(frame);
    int is_later = !inlet->has_stream || (frame->flags & YOUNG && began > inlet->began);
    int may_be_replay = inlet->common->options.key && frame->sent <= inlet->newest_sent;
    int is_new = began >= inlet->started && frame->sent - began <= now / 1000 - inlet->started;
    int was_ready = inlet->has_stream ? began > inlet->began : is_new;
    int from_the_start = was_ready && frame->flags == (WHOLE | YOUNG);

    if (!is_later && (now - inlet->heard < SILENCE || may_be_replay))
        return 0;
    inlet->common->counts.streams++;
    inlet->has_stream = 1;
    inlet->stream = frame->stream;
    inlet->began = began;
    inlet->heard = now;
    inlet->newest_sent = LONG_AGO;
    inlet->next_counter = from_the_start ? 0 : frame->counter;
    inlet->noted = 0;
    inlet->first = from_the_start ? 0 : inlet->slot;
    begin_reordering(&inlet->reordering, inlet->framer.hop);
    return 1;
}

/* Returns 0 for a frame that has come before, or is too old to tell. */
static int note_counter(Inlet *inlet, const Frame *frame)
{
    streamcode_counts *counts = &inlet->common->counts;
    size_t ahead = (uint16_t)(frame->counter - inlet->next_counter);
    uint8_t *arrived = &inlet->arrived[frame->counter % OPEN_FRAMES];

    /* The counter goes round, so the time says which came first wherever it can. */
    inlet->is_newest =
        frame->sent == inlet->newest_sent ? ahead < 0x8000 : frame->sent > inlet->newest_sent;
    if (inlet->is_newest) {
        for (size_t i = 0; i < ahead && i < OPEN_FRAMES; i++)
            inlet->arrived[(inlet->next_counter + i) % OPEN_FRAMES] = 0;
        counts->hop_lost += ahead;
        inlet->noted = (size_t)earlier(OPEN_FRAMES, (Time)(inlet->noted + ahead + 1));
        inlet->next_counter = (uint16_t)(frame->counter + 1);
        inlet->newest_sent = frame->sent;
    } else if (0x10000 - ahead > inlet->noted) {
        counts->late++;
        return 0;
    } else if (*arrived) {
        counts->duplicates++;
        return 0;
    } else {
        counts->hop_lost--;
    }
    return *arrived = 1;
}

/* Returns 0 if the design has no such frame. */
static int locate(Inlet *inlet, const Frame *frame)
{
    const Hop *hop = inlet->framer.hop;

    inlet->slot = frame->kind == PACKET ? slot_at(hop, frame->position) : frame->position;
    inlet->place =
        frame->kind == PACKET ? (size_t)(frame->position - packets_before(hop, inlet->slot)) : 0;
    return frame->kind != REPORT && frame->kind != (RESENDS ? PACKET : SPARE)
           && inlet->slot < STREAM_SLOTS + (frame->kind == MARK);
}

static int admit(Inlet *inlet, const uint8_t *bytes, size_t length, Time now, Frame *frame)
{
    streamcode_counts *counts = &inlet->common->counts;

    inlet->first = -1;
    inlet->is_newest = 0;
    if (!unpack_frame(&inlet->framer, bytes, length, now, frame) || !locate(inlet, frame)) {
        counts->rejected++;
        return 0;
    }
    /* A node that restarts has forgotten what it let through, so only the time tells a replay. */
    if ((inlet->common->options.key && frame->sent < inlet->started)
        || !(is_current(inlet, frame, now) || follow(inlet, frame, now))) {
        counts->replayed++;
        return 0;
    }
    if (!note_counter(inlet, frame))
        return 0;
    counts->received += frame->kind != MARK;
    return 1;
}
