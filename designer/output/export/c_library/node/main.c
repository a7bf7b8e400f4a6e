/* One node on UDP sockets, for POSIX systems. Written by `designer export`; `make` builds it. */
#define _GNU_SOURCE /* for Linux's calls that take many datagrams at once */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <netdb.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <time.h>

#include "../streamcode_node.h"

#define BATCH 32
#define ROOM (STREAMCODE_LONGEST_FRAME + 1) /* so that a longer datagram shows as too long */
#define LONGEST_SLEEP 100000
#define LEAST_PAUSE 500000

typedef struct {
    struct sockaddr_storage where;
    socklen_t length;
} Address;

#ifndef __linux__
struct mmsghdr {
    struct msghdr msg_hdr;
    unsigned msg_len;
};
#endif

typedef struct {
    struct mmsghdr headers[BATCH];
    struct iovec parts[BATCH];
    Address addresses[BATCH];
    uint8_t bytes[BATCH][ROOM];
    unsigned count;
} Batch;

static Batch incoming, outgoing;
static Address target, peer;
static int inbound, outbound;
static uint64_t send_errors, stale;
static volatile sig_atomic_t is_stopped;

static void fail(const char *what, const char *value, const char *why)
{
    fprintf(stderr, "error: %s %s: %s\n", what, value, why);
    exit(2);
}

static void stop(int signal_number)
{
    is_stopped = signal_number;
}

static uint64_t microseconds(clockid_t clock)
{
    struct timespec time;

    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * 1000000 + (uint64_t)time.tv_nsec / 1000;
}

static uint64_t now(void)
{
    static uint64_t offset;

    if (!offset)
        offset = microseconds(CLOCK_REALTIME) - microseconds(CLOCK_MONOTONIC);
    return offset + microseconds(CLOCK_MONOTONIC);
}

/* A bare port is on 127.0.0.1. Of a name's addresses, one of IPv4 is preferred. */
static Address parse_address(const char *option, const char *text, long least_port)
{
    static const char forms[] = "write PORT, HOST:PORT or [IPv6]:PORT, with a port up to 65535.";
    const char *colon = strrchr(text, ':'), *port = colon ? colon + 1 : text;
    int brackets = text[0] == '[' && colon && colon[-1] == ']';
    struct addrinfo hints = {.ai_socktype = SOCK_DGRAM}, *found = NULL, *chosen;
    char host[256] = "127.0.0.1";
    Address address = {.length = 0};

    if (colon)
        snprintf(host, sizeof host, "%.*s", (int)(colon - text) - 2 * brackets, text + brackets);
    if (!*port || strlen(port) > 5 || port[strspn(port, "0123456789")] || atol(port) > 65535
        || atol(port) < least_port || (!brackets && strchr(host, ':'))
        || getaddrinfo(host, port, &hints, &found))
        fail(option, text, forms);
    for (chosen = found; chosen && chosen->ai_family != AF_INET;)
        chosen = chosen->ai_next;
    chosen = chosen ? chosen : found;
    memcpy(&address.where, chosen->ai_addr, address.length = chosen->ai_addrlen);
    freeaddrinfo(found);
    return address;
}

static void print_address(const Address *address)
{
    char host[64] = "", port[8] = "";

    getnameinfo((const struct sockaddr *)&address->where, address->length, host, sizeof host, port,
                sizeof port, NI_NUMERICHOST | NI_NUMERICSERV);
    fprintf(stderr, address->where.ss_family == AF_INET6 ? "[%s]:%s" : "%s:%s", host, port);
}

static size_t read_key(const char *path, uint8_t *key, size_t room)
{
    FILE *file = fopen(path, "rb");
    size_t length;

    if (!file)
        fail("cannot read --key-file", path, strerror(errno));
    length = fread(key, 1, room, file);
    if (ferror(file))
        fail("cannot read --key-file", path, strerror(errno));
    fclose(file);
    while (length && (key[length - 1] == '\n' || key[length - 1] == '\r'))
        length--;
    if (length < STREAMCODE_SHORTEST_KEY || length > 4096)
        fail("--key-file", path,
             "it must hold 16 to 4,096 bytes. Try: openssl rand -hex 32 > FILE");
    return length;
}

static int open_socket(const Address *address)
{
    int opened = socket(address->where.ss_family, SOCK_DGRAM, 0), size = 1 << 23;

    if (opened < 0)
        fail("cannot open", "a socket", strerror(errno));
    fcntl(opened, F_SETFL, O_NONBLOCK);
    setsockopt(opened, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    setsockopt(opened, SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
    return opened;
}

static void prepare(Batch *batch, unsigned at, Address *address, socklen_t room, size_t length)
{
    batch->parts[at] = (struct iovec){batch->bytes[at], length};
    batch->headers[at].msg_hdr = (struct msghdr){.msg_name = &address->where,
                                                 .msg_namelen = room,
                                                 .msg_iov = &batch->parts[at],
                                                 .msg_iovlen = 1};
}

/* A failure costs that datagram alone. */
static void send_batch(void)
{
    for (unsigned at = 0; at < outgoing.count;) {
#ifdef __linux__
        int sent = sendmmsg(outbound, outgoing.headers + at, outgoing.count - at, 0);
#else
        int sent = sendmsg(outbound, &outgoing.headers[at].msg_hdr, 0) >= 0;
#endif
        if (sent < 1 && !send_errors++)
            fprintf(stderr, "warning: cannot send to --to: %s. It keeps trying.\n",
                    strerror(errno));
        at += sent < 1 ? 1 : (unsigned)sent;
    }
    outgoing.count = 0;
}

static void send_datagram(void *context, streamcode_way way, const uint8_t *bytes, size_t length)
{
    (void)context;
    if (way == STREAMCODE_BACK) {
        sendto(inbound, bytes, length, 0, (struct sockaddr *)&peer.where, peer.length);
        return;
    }
    memcpy(outgoing.bytes[outgoing.count], bytes, length);
    prepare(&outgoing, outgoing.count++, &target, target.length, length);
    if (outgoing.count == BATCH)
        send_batch();
}

/* Returns how many datagrams are now in `incoming`. */
static unsigned receive_batch(int from)
{
    int count;

    for (unsigned at = 0; at < incoming.count; at++)
        prepare(&incoming, at, &incoming.addresses[at], sizeof incoming.addresses[at].where, ROOM);
#ifdef __linux__
    count = recvmmsg(from, incoming.headers, BATCH, 0, NULL);
#else
    for (count = 0; count < BATCH; count++)
        if ((int)(incoming.headers[count].msg_len =
                      recvmsg(from, &incoming.headers[count].msg_hdr, 0))
            < 0)
            break;
#endif
    return incoming.count = count > 0 ? (unsigned)count : 0;
}

/* Returns how many datagrams the node was given. */
static unsigned feed(streamcode_node *node, int from, uint64_t time)
{
    unsigned count = receive_batch(from);

    for (unsigned at = 0; at < count; at++) {
        size_t length = incoming.headers[at].msg_len;

        if (from == outbound) {
            streamcode_node_take_report(node, incoming.bytes[at], length, time);
        } else if (streamcode_node_take(node, incoming.bytes[at], length, time)) {
            peer = incoming.addresses[at];
            peer.length = incoming.headers[at].msg_hdr.msg_namelen;
        }
    }
    return count;
}

static void warn_once(const streamcode_counts *counts)
{
    static int said_refused, said_too_long;

    if (counts->rejected && !said_refused++)
        fputs("warning: a packet was refused: it is of another design, hop, key or version, or "
              "damaged. Give every node the same design and --key-file.\n", stderr);
    if (counts->too_long && !said_too_long++)
        fprintf(stderr,
                "warning: datagrams of over %d bytes are too long for this design, and are "
                "dropped. Send shorter ones, or design with a larger --payload.\n",
                STREAMCODE_LONGEST_DATAGRAM);
    said_refused = said_refused > 0;
    said_too_long = said_too_long > 0;
}

static void serve(streamcode_node *node, uint64_t time)
{
    unsigned taken = 0;

    while (!is_stopped) {
        uint64_t due = streamcode_node_tick(node, time), before = time;
        uint64_t wait = due - time < LONGEST_SLEEP ? due - time : LONGEST_SLEEP;
        struct timeval timeout = {0, (suseconds_t)wait};
        fd_set ready;

        send_batch();
        warn_once(streamcode_node_counts(node));
        FD_ZERO(&ready);
        FD_SET(inbound, &ready);
        if (STREAMCODE_RESENDS)
            FD_SET(outbound, &ready);
        if (STREAMCODE_GATHER_US && taken) {
            /* Waking costs more than the work, so a fast stream is taken a few datagrams at a time.
             */
            struct timespec nap = {0, 1000L * STREAMCODE_GATHER_US};
            nanosleep(&nap, NULL);
        } else if (select(outbound + 1, &ready, NULL, NULL, &timeout) < 0) {
            FD_ZERO(&ready);
        }
        time = now();
        if (time - before > LONGEST_SLEEP + LEAST_PAUSE && time - before > STREAMCODE_BUDGET_US) {
            streamcode_node_drop_held(node); /* and all that has waited through the pause */
            while (receive_batch(inbound))
                stale += incoming.count;
        }
        taken = 0;
        for (unsigned count = BATCH;
             count == BATCH && taken < 4 * BATCH && FD_ISSET(inbound, &ready);)
            taken += count = feed(node, inbound, time);
        if (FD_ISSET(outbound, &ready))
            feed(node, outbound, time);
        taken = taken < 4 * BATCH ? taken : 0; /* with a backlog there is no time for a nap */
    }
    while (feed(node, inbound, now()))
        ;
    streamcode_node_flush(node, now());
    send_batch();
}

static void print_counts(const char *role, const streamcode_counts *c, int as_json)
{
    const struct {
        const char *name;
        uint64_t value;
    } counts[] = {
        {"received", c->received},
        {"sent", c->sent - send_errors},
        {"too_long", c->too_long},
        {"fillers", c->fillers},
        {"rejected", c->rejected},
        {"replayed", c->replayed},
        {"duplicates", c->duplicates},
        {"late", c->late},
        {"hop_lost", c->hop_lost},
        {"delivered", c->delivered},
        {"lost", c->lost},
        {"streams", c->streams},
        {"send_errors", send_errors},
        {"copies", c->copies},
        {"repeats", c->repeats},
        {"stale", stale},
    };

    printf(as_json ? "{\"role\": \"%s\"" : "%s:", role);
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
        if (as_json)
            printf(", \"%s\": %" PRIu64, counts[i].name, counts[i].value);
        else if (counts[i].value || !i)
            printf("%s %" PRIu64 " %s", i ? "," : "", counts[i].value, counts[i].name);
    }
    puts(as_json ? "}" : ".");
}

static void warn_of_room(const streamcode_node_options *options)
{
    if (STREAMCODE_LACKS_ROOM && !options->key)
        fputs("warning: this design has no code and no room for a header, so datagrams pass as "
              "they are: unchecked and in any order.\n", stderr);
    else if (STREAMCODE_BYTES_OVER && options->role == STREAMCODE_SOURCE)
        fprintf(stderr, "warning: with the node's header, packets pass the design's limit by up "
                "to %d bytes. Design with --pps and a smaller --payload.\n", STREAMCODE_BYTES_OVER);
}

static int print_help(void)
{
    printf("streamcode-node source|relay|destination --listen [HOST:]PORT --to [HOST:]PORT\n"
           "  --hop NUMBER     the hop that a relay receives: from 1, and under %d\n"
           "  --in-order       a destination holds a datagram for earlier ones\n"
           "  --key-file FILE  a secret that all nodes share\n"
           "  --json           print the counts at the end as JSON\n"
           "Built for %s. For client and server, use 'designer run'.\n",
           STREAMCODE_NODE_HOPS, STREAMCODE_NODE_DESIGN);
    return 0;
}

int main(int argc, char **argv)
{
    static const char *const roles[] = {"source", "relay", "destination"};
    static uint8_t key[4100];
    streamcode_node_options options = {.hop = 1, .send = send_datagram};
    struct sigaction action = {.sa_handler = stop};
    const char *listen_text = NULL, *target_text = NULL, *role = NULL;
    streamcode_node *node;
    Address own;
    int as_json = 0;
    uint64_t started;

    for (int at = 1; at < argc; at++)
        if (!strcmp(argv[at], "--help") || !strcmp(argv[at], "--version"))
            return print_help();
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    for (int kind = 0; kind < 3 && argc > 1; kind++)
        if (!strcmp(argv[1], roles[kind]))
            role = roles[options.role = (streamcode_role)kind];
    if (!role)
        fail("the first word", "must be a role", "source, relay or destination. See --help.");
    for (char **word = argv + 2; *word; word++) {
        char *name = *word, *value = strchr(name, '=');

        if (!strcmp(name, "--in-order") && options.role == STREAMCODE_DESTINATION) {
            options.in_order = 1;
            continue;
        }
        if (!strcmp(name, "--json")) {
            as_json = 1;
            continue;
        }
        if (value)
            *value++ = '\0';
        else if (word[1])
            value = *++word;
        if (value && !strcmp(name, "--listen"))
            listen_text = value;
        else if (value && !strcmp(name, "--to"))
            target_text = value;
        else if (value && !strcmp(name, "--hop") && options.role == STREAMCODE_RELAY)
            options.hop = (unsigned)atoi(value);
        else if (value && !strcmp(name, "--key-file"))
            options.key_length = read_key(value, key, sizeof key);
        else
            fail("cannot use", name, "it is no option of this role, or has no value. See --help.");
    }
    if (!listen_text || !target_text)
        fail(listen_text ? "--to" : "--listen", "is missing", "give it as [HOST:]PORT.");
    if (options.role == STREAMCODE_RELAY
        && (options.hop < 1 || options.hop >= STREAMCODE_NODE_HOPS))
        fail("this design has", "no relay for that --hop", "--help gives the range.");
    options.key = options.key_length ? key : NULL;
    own = parse_address("--listen", listen_text, 0);
    target = parse_address("--to", target_text, 1);
    if (!memcmp(&own.where, &target.where, sizeof own.where))
        fail("--to", target_text, "that is this node's own --listen. Change one port.");
    inbound = open_socket(&own);
    outbound = open_socket(&target);
    if (bind(inbound, (struct sockaddr *)&own.where, own.length))
        fail("cannot listen on", listen_text, strerror(errno));
    getsockname(inbound, (struct sockaddr *)&own.where, &own.length);
    if (!(node = streamcode_node_new(&options, started = now())))
        fail("cannot set up", "the node", "there is too little memory.");
    incoming.count = BATCH;

    setvbuf(stderr, NULL, _IOLBF, BUFSIZ); /* so that a reader gets the whole line at once */
    fprintf(stderr, "%s: listening on ", role);
    print_address(&own);
    fputs(", sending to ", stderr);
    print_address(&target);
    fprintf(stderr, "; datagrams of up to %d bytes.\n", STREAMCODE_LONGEST_DATAGRAM);
    warn_of_room(&options);
    serve(node, started);
    warn_once(streamcode_node_counts(node));
    print_counts(role, streamcode_node_counts(node), as_json);
    streamcode_node_free(node);
    return 0;
}
