/* ---- The far end of a hop that resends: a relay or the destination. ------------------------ */

#define TRANSITS 64 /* the slowest of so many frames stands for the slowest */
#define KEPT_SPARES 256
#define REPORTS_OF_NEWS 3

typedef struct {
    int64_t group; /* its first slot */
    unsigned place; /* 0 if there is none */
    uint8_t row[ROW_BYTES];
} Spare;

typedef struct {
    Common *common;
    const Hop *hop;
    const Field *field;
    Inlet inlet;
    Source sender; /* of a relay */
    Delivery delivery;

    int64_t wanted, end; /* the oldest slot that is still wanted; none from `end` on has come */
    int64_t *had;        /* by slot, modulo RESEND_SLOTS, like the next two: that slot, if it has */
    Time *noticed;       /* when it was found lacking */
    uint8_t *messages;   /* only with groups */
    Spare *spares;
    size_t spares_taken;

    int64_t frames; /* the counter, without going round */
    Time transits[TRANSITS];
    size_t transits_taken;
    Time last_regular, *reported; /* a queue in a ring, of the reports of the last round trip */
    size_t first_reported, end_reported;
    unsigned reports_left;
    int is_report_due;
    uint8_t row[ROW_BYTES], bits[RESEND_SLOTS / 8 + 1];
} Receiver;

static int is_relay(const Receiver *receiver)
{
    return receiver->common->options.role == STREAMCODE_RELAY;
}

static void set_up_receiver(Receiver *receiver, Common *common, unsigned hop, Time now)
{
    Memory *memory = &common->memory;
    int has_groups = hops[hop].group > 1;

    receiver->common = common;
    receiver->hop = &hops[hop];
    receiver->field = new_field(memory, INNER_FASTEST);
    set_up_inlet(&receiver->inlet, common, receiver->hop, now);
    if (is_relay(receiver))
        set_up_sender(&receiver->sender, common, receiver->hop + 1);
    else
        set_up_delivery(&receiver->delivery, common);
    receiver->had = reserve(memory, RESEND_SLOTS, sizeof *receiver->had);
    receiver->noticed = reserve(memory, RESEND_SLOTS, sizeof(Time));
    receiver->messages = reserve(memory, has_groups ? RESEND_SLOTS : 0, ROW_BYTES);
    receiver->spares = reserve(memory, has_groups ? KEPT_SPARES : 0, sizeof(Spare));
    receiver->reported = reserve(memory, KEPT_REPORTS, sizeof(Time));
}

static void free_receiver(Receiver *receiver)
{
    (void)receiver;
}

static int has(const Receiver *receiver, int64_t slot)
{
    return receiver->had[slot % RESEND_SLOTS] == slot;
}

static uint8_t *kept_message(const Receiver *receiver, int64_t slot)
{
    return receiver->messages + (size_t)(slot % RESEND_SLOTS) * ROW_BYTES;
}

/* Gives up the slots before `first`, and goes on past all that have come. */
static void want_from(Receiver *receiver, int64_t first)
{
    receiver->wanted = later(receiver->wanted, first);
    receiver->end = later(receiver->end, receiver->wanted);
    while (receiver->wanted < receiver->end && has(receiver, receiver->wanted))
        receiver->wanted++;
}

static void add_received(Receiver *receiver, int64_t slot, const uint8_t *message, Time age,
                         Time now)
{
    Time wait = earlier(receiver->inlet.reordering.wait, ROOM_TO_WAIT);
    Time jitter = later(wait, receiver->hop->jitter);

    want_from(receiver, slot + 1 - RESEND_SLOTS);
    if (slot < receiver->wanted || has(receiver, slot)) {
        receiver->common->counts.duplicates++;
        return;
    }
    for (; receiver->end <= slot; receiver->end++)
        receiver->noticed[receiver->end % RESEND_SLOTS] = now;
    receiver->had[slot % RESEND_SLOTS] = slot;
    want_from(receiver, 0);
    if (receiver->hop->group > 1)
        memcpy(kept_message(receiver, slot), message, FRAMED_BYTES);
    if (is_relay(receiver)) {
        memcpy(message_of(&receiver->sender, slot), message, FRAMED_BYTES);
        add_message_to_send(&receiver->sender, slot, age, now);
    } else {
        add_known(&receiver->delivery, slot, message, now + receiver->hop->deadline - age + jitter);
    }
}

static void rebuild(Receiver *receiver, const Frame *frame, Time now)
{
    int64_t size = receiver->hop->group, start = frame->position - frame->position % size;
    size_t kept = (size_t)earlier((Time)receiver->spares_taken, KEPT_SPARES);
    Symbols known = {{0}, {NULL}, 0};

    if (start + size <= receiver->wanted || start + size > receiver->wanted + RESEND_SLOTS - size)
        return;
    if (frame->kind == SPARE && frame->detail && frame->detail <= 256 - size) {
        Spare *spare = &receiver->spares[receiver->spares_taken++ % KEPT_SPARES];

        spare->group = start;
        spare->place = frame->detail;
        memcpy(spare->row, frame->body, FRAMED_BYTES);
        kept += kept < KEPT_SPARES;
    }
    for (int64_t i = 0; i < size; i++)
        if (has(receiver, start + i))
            add_symbol(&known, (size_t)i, kept_message(receiver, start + i));
    for (const Spare *spare = receiver->spares; spare < receiver->spares + kept; spare++) {
        size_t position = (size_t)size + spare->place - 1;

        if (spare->group == start && known.count < (size_t)size
            && !memchr(known.positions, (int)position, known.count))
            add_symbol(&known, position, spare->row);
    }
    for (int64_t i = 0; i < size && known.count == (size_t)size; i++) {
        if (!has(receiver, start + i) && start + i >= receiver->wanted) {
            interpolate(receiver->field, &known, (size_t)i, receiver->row);
            add_received(receiver, start + i, receiver->row, 0, now);
        }
    }
}

static void begin_receiving_stream(Receiver *receiver, int64_t first, Time now)
{
    for (size_t at = 0; at < RESEND_SLOTS; at++)
        receiver->had[at] = -1;
    receiver->wanted = receiver->end = first;
    receiver->spares_taken = receiver->transits_taken = 0;
    receiver->first_reported = receiver->end_reported;
    receiver->frames = -1;
    receiver->reports_left = 0;
    receiver->last_regular = LONG_AGO;
    if (is_relay(receiver))
        begin_sending_stream(&receiver->sender, first, now);
    else
        begin_delivery(&receiver->delivery, first);
}

static void receiver_take(Receiver *receiver, const Frame *frame, Time now)
{
    Inlet *inlet = &receiver->inlet;
    int64_t number;

    if (inlet->first >= 0)
        begin_receiving_stream(receiver, inlet->first, now);
    receiver->transits[receiver->transits_taken++ % TRANSITS] = now - 1000 * frame->sent;
    /* Repeats come late by design, so it is the counter that shows reordering. */
    number = receiver->frames + (uint16_t)(frame->counter - receiver->frames + 0x8000) - 0x8000;
    receiver->frames = later(receiver->frames, number);
    note_order(&inlet->reordering, number, now);
    if (frame->kind == MARK) {
        if (is_relay(receiver))
            send_mark(&receiver->sender.outlet, frame->position, now);
        return;
    }
    if (frame->kind == MESSAGE)
        add_received(receiver, frame->position, frame->body, 1000 * (Time)frame->detail, now);
    if (receiver->hop->group > 1)
        rebuild(receiver, frame, now);
    receiver->reports_left = REPORTS_OF_NEWS;
    /* A report is most recent just after a new message, so its timer moves with those. */
    if (frame->kind == MESSAGE && frame->position == receiver->end - 1
        && now - receiver->last_regular >= receiver->hop->report_period - INTERVAL / 2) {
        receiver->last_regular = now;
        receiver->is_report_due = 1;
    }
}

/* What left before the report's time, by the sender's clock, has come by now or never will. */
static void send_report(Receiver *receiver, Time now)
{
    Inlet *inlet = &receiver->inlet;
    const streamcode_node_options *options = &receiver->common->options;
    Frame report = {REPORT, 0, 0, 0, 0, 0, 0, NULL, 0};
    Time slowest = LONG_AGO;

    for (size_t i = 0; i < TRANSITS && i < receiver->transits_taken; i++)
        slowest = later(slowest, receiver->transits[i]);
    report.sent = later(now - slowest, 1000 * inlet->newest_sent - inlet->reordering.wait) / 1000;
    report.stream = inlet->stream;
    report.position = (uint32_t)receiver->wanted;
    report.body = receiver->bits;
    report.length = (size_t)(receiver->end - receiver->wanted + 7) / 8;
    memset(receiver->bits, 0, report.length);
    for (int64_t bit = 0; bit < receiver->end - receiver->wanted; bit++)
        receiver->bits[bit / 8] |= (uint8_t)(has(receiver, receiver->wanted + bit) << bit % 8);
    options->send(options->context, STREAMCODE_BACK, inlet->framer.datagram,
                  pack_frame(&inlet->framer, &report));
    receiver->first_reported += receiver->end_reported - receiver->first_reported == KEPT_REPORTS;
    receiver->reported[receiver->end_reported++ % KEPT_REPORTS] = now;
    receiver->reports_left -= receiver->reports_left > 0;
    receiver->is_report_due = 0;
}

/* It is a little after a message would come, so that it can tell of that one's loss. */
static Time next_regular(const Receiver *receiver)
{
    if (receiver->wanted == receiver->end && !receiver->reports_left)
        return NEVER;
    return receiver->last_regular + receiver->hop->report_period + TIMER_MARGIN;
}

/* When the answer to the oldest report is overdue, which is just after a regular report. */
static Time next_follow_up(const Receiver *receiver)
{
    if (receiver->first_reported == receiver->end_reported)
        return NEVER;
    return receiver->reported[receiver->first_reported % KEPT_REPORTS] + receiver->hop->round_trip
           + TIMER_MARGIN;
}

static Time receiver_tick(Receiver *receiver, Time now)
{
    const Hop *hop = receiver->hop;
    Time oldest = now - hop->remembered - receiver->inlet.reordering.wait, asked = LONG_AGO, due;

    while (receiver->wanted < receiver->end
           && receiver->noticed[receiver->wanted % RESEND_SLOTS] <= oldest)
        want_from(receiver, receiver->wanted + 1);
    while (next_follow_up(receiver) <= now)
        asked = receiver->reported[receiver->first_reported++ % KEPT_REPORTS];
    /* A gap shows one slot after its loss, and with groups is answered only at the group's end. */
    asked += (2 - (Time)hop->group) * INTERVAL + TIMER_MARGIN;
    if (receiver->wanted < receiver->end
        && receiver->noticed[receiver->wanted % RESEND_SLOTS] <= asked)
        receiver->is_report_due |= next_regular(receiver) > now + TIMER_MARGIN;
    if (next_regular(receiver) <= now) {
        receiver->last_regular = now - TIMER_MARGIN;
        receiver->is_report_due = 1;
    }
    if (receiver->is_report_due)
        send_report(receiver, now);
    due = earlier(next_regular(receiver),
                  receiver->wanted < receiver->end ? next_follow_up(receiver) : NEVER);
    if (is_relay(receiver))
        return earlier(due, send_repeats(&receiver->sender, now));
    give_up_before(&receiver->delivery, receiver->wanted);
    return earlier(due, deliver_due(&receiver->delivery, now));
}

static void receiver_take_report(Receiver *receiver, const uint8_t *bytes, size_t length, Time now)
{
    if (is_relay(receiver))
        source_take_report(&receiver->sender, bytes, length, now);
    else
        receiver->common->counts.rejected++;
}

static void receiver_drop_held(Receiver *receiver)
{
    if (is_relay(receiver))
        source_drop_held(&receiver->sender);
    else
        drop_deliveries(&receiver->delivery);
}

static void receiver_flush(Receiver *receiver, Time now)
{
    (void)now;
    if (!is_relay(receiver))
        give_up_before(&receiver->delivery, receiver->delivery.end);
}
