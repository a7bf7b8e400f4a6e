/* ---- The source of a design that sends repairs ahead. -------------------------------------- */

/* A message is repaired by the packets of the slots that follow it. If no datagrams come to fill
 * those, the source sends empty slots; or, for a datagram that is nearly alone, copies of it. */

#define MARKS_WHEN_IDLE 3
#define BETWEEN_MARKS 5000
#define OWED_SLOTS (INNER_DELAY + 2)

/* A message that is owed every slot up to `end`. Slot s is due at `base` + s FILLER_GAP. */
typedef struct {
    int64_t end;
    Time base;
} Owed;

typedef struct {
    int64_t slot, end;
    Time came;
    int copies_sent;
    uint8_t message[FRAMED_BYTES];
} Lone;

typedef struct {
    Time turn;
    uint8_t message[FRAMED_BYTES];
} Paced;

typedef struct {
    Outlet outlet;
    inner_source *codec;
    inner_packet packets[INNER_MAX_SLOT_PACKETS];
    int64_t slot;
    unsigned marks_left;

    /* Three queues, each in a ring from `first` up to `end`. */
    Owed owed[OWED_SLOTS]; /* only those that no later one is as pressed as */
    size_t first_owed, end_owed;
    Lone *lone;
    size_t first_lone, end_lone;
    Paced *paced;
    size_t first_paced, end_paced;

    Time arrivals[FEW + 1], last_turn;
    size_t oldest_arrival;
} Source;

static void set_up_source(Source *source, Common *common)
{
    set_up_outlet(&source->outlet, common, hops);
    source->lone = reserve(&common->memory, FEW + 1, sizeof(Lone));
    source->paced = reserve(&common->memory, PACED_MESSAGES, sizeof(Paced));
    source->codec = inner_source_new(INNER_FASTEST);
    common->memory.failed |= !source->codec;
    source->last_turn = LONG_AGO;
    for (size_t i = 0; i < FEW + 1; i++)
        source->arrivals[i] = LONG_AGO;
}

static void free_source(Source *source)
{
    inner_source_free(source->codec);
}

static void send_slot(Outlet *outlet, int64_t slot, const inner_packet *packets, size_t count,
                      Time now)
{
    for (size_t place = 0; place < count; place++)
        if (packets[place].bytes)
            send_packet(outlet, slot, place, packets[place].bytes, packets[place].length, now);
}

static void encode(Source *source, const uint8_t *message, Time now)
{
    size_t count = inner_source_send(source->codec, message, source->packets);

    send_slot(&source->outlet, source->slot++, source->packets, count, now);
    while (source->first_owed < source->end_owed
           && source->owed[source->first_owed % OWED_SLOTS].end < source->slot)
        source->first_owed++;
}

/* The last slot leaves in the middle of its time, so a steady stream may jitter by half of one. */
static void owe_slots(Source *source, int64_t end, Time came)
{
    Time base = came + DELAY + INTERVAL / 2 - end * FILLER_GAP;
    Owed *owed;

    while (source->end_owed > source->first_owed
           && source->owed[(source->end_owed - 1) % OWED_SLOTS].base >= base)
        source->end_owed--;
    if (source->end_owed - source->first_owed == OWED_SLOTS)
        source->first_owed++;
    owed = &source->owed[source->end_owed++ % OWED_SLOTS];
    owed->end = end;
    owed->base = base;
}

static void send_filler(Source *source, Time now)
{
    static const uint8_t empty[FRAMED_BYTES];

    encode(source, empty, now);
    source->outlet.common->counts.fillers++;
    if (source->first_owed == source->end_owed) {
        send_mark(&source->outlet, source->slot, now);
        source->marks_left = MARKS_WHEN_IDLE - 1;
    }
}

/* They are spread over the second half of the delay. Returns when the next is due. */
static Time send_copies(Source *source, Time until, Time now)
{
    Time soonest = NEVER;

    for (size_t i = source->first_lone; i < source->end_lone; i++) {
        Lone *lone = &source->lone[i % (FEW + 1)];

        for (; lone->copies_sent < COPIES && lone->slot + INNER_DELAY >= source->slot;
             lone->copies_sent++) {
            Time due = lone->came + DELAY / 2 + lone->copies_sent * DELAY / later(1, 2 * COPIES);

            if (due > until) {
                soonest = earlier(soonest, due);
                break;
            }
            send_frame(&source->outlet, MESSAGE, lone->slot, 0, lone->message, FRAMED_BYTES, now);
            source->outlet.common->counts.copies++;
        }
        source->first_lone += soonest == NEVER;
    }
    return soonest;
}

/* The stream has become dense enough for the code to protect the latest lone messages. */
static void cancel_copies(Source *source)
{
    size_t end = source->end_lone;

    while (source->end_lone > source->first_lone
           && !source->lone[(source->end_lone - 1) % (FEW + 1)].copies_sent)
        source->end_lone--;
    for (size_t i = source->end_lone; i < end; i++)
        owe_slots(source, source->lone[i % (FEW + 1)].end, source->lone[i % (FEW + 1)].came);
}

static void end_stream(Source *source, Time now)
{
    send_copies(source, NEVER, now);
    while (source->first_owed < source->end_owed)
        send_filler(source, now);
    for (int i = 0; i < MARKS_WHEN_IDLE && source->slot; i++)
        send_mark(&source->outlet, source->slot, now);
}

static void enter(Source *source, const uint8_t *message, Time now)
{
    Time *oldest = &source->arrivals[source->oldest_arrival];
    int64_t end;

    if (source->slot + 2 * INNER_DELAY >= STREAM_SLOTS) {
        end_stream(source, now);
        restart_sender(&source->codec->sender, source->slot = 0);
    }
    if (!source->slot) {
        begin_stream(&source->outlet, now, 1);
        source->outlet.common->counts.streams++;
    }
    end = source->slot + following[source->slot % (int64_t)(sizeof following / sizeof *following)];
    if (FEW && *oldest < now - LONE_WINDOW && source->end_lone - source->first_lone < FEW + 1) {
        Lone *lone = &source->lone[source->end_lone++ % (FEW + 1)];

        lone->slot = source->slot;
        lone->end = end;
        lone->came = now;
        lone->copies_sent = 0;
        memcpy(lone->message, message, FRAMED_BYTES);
    } else {
        cancel_copies(source);
        owe_slots(source, end, now);
    }
    *oldest = now;
    source->oldest_arrival = (int)source->oldest_arrival + 1 < FEW ? source->oldest_arrival + 1 : 0;
    encode(source, message, now);
    source->marks_left = 0;
}

/* Lets in the messages whose turn has come, and returns when the next one's does. */
static Time release_paced(Source *source, Time until, Time now)
{
    for (; source->first_paced < source->end_paced; source->first_paced++) {
        const Paced *paced = &source->paced[source->first_paced % PACED_MESSAGES];

        if (paced->turn > until && source->end_paced - source->first_paced < PACED_MESSAGES)
            return paced->turn;
        enter(source, paced->message, now);
    }
    return NEVER;
}

/* Against outages, a frame is spread over its time. */
static void source_take(Source *source, const uint8_t *datagram, size_t length, Time now)
{
    Paced *paced = &source->paced[source->end_paced++ % PACED_MESSAGES];

    source->last_turn = earlier(later(now, source->last_turn + INTERVAL), now + LONGEST_HOLD);
    paced->turn = source->last_turn;
    pack_message(paced->message, datagram, length);
    release_paced(source, now, now);
}

static void source_take_report(Source *source, const uint8_t *bytes, size_t length, Time now)
{
    (void)bytes, (void)length, (void)now;
    source->outlet.common->counts.rejected++;
}

static Time next_mark(const Source *source)
{
    return source->outlet.last_sent + (source->marks_left ? BETWEEN_MARKS : KEEP_ALIVE);
}

static Time source_tick(Source *source, Time now)
{
    Time due = release_paced(source, now, now);

    due = earlier(due, send_copies(source, now, now));
    while (source->first_owed < source->end_owed) {
        Time filler =
            source->owed[source->first_owed % OWED_SLOTS].base + source->slot * FILLER_GAP;

        if (filler > now)
            return earlier(due, filler);
        send_filler(source, now);
    }
    if (!source->slot)
        return due;
    if (next_mark(source) <= now) {
        send_mark(&source->outlet, source->slot, now);
        source->marks_left -= source->marks_left > 0;
    }
    return earlier(due, next_mark(source));
}

static void source_drop_held(Source *source)
{
    source->first_owed = source->end_owed;
    source->first_lone = source->end_lone;
    source->first_paced = source->end_paced;
}

static void source_flush(Source *source, Time now)
{
    release_paced(source, NEVER, now);
    end_stream(source, now);
}
