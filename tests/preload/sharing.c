/* One socket behind several descriptors, in several threads and processes. */
#include <pthread.h>
#include <sys/wait.h>

#include "probe.h"

enum {
    THREADS = 4,
    ROUNDS = 50,
};

static void observe_copies(int peer)
{
    int original = open_can(NULL);
    const int copies[] = {dup(original), dup2(original, 100), dup3(original, 101, O_CLOEXEC),
                          fcntl(original, F_DUPFD, 200), fcntl(original, F_DUPFD_CLOEXEC, 200)};
    MUST(bind_to(copies[0], "vcan0"));
    MUST(set_int(copies[1], SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, 1));
    put(original, 0x300);
    close(original);
    for (size_t i = 0; i < COUNT_OF(copies); i++) {
        put(copies[i], 0x301 + i);
        SHOW(write(copies[i], "short", 5));
        show_received("copy", copies[i]);
        close(copies[i]);
    }
    show_received("peer", peer);
}

/* The number of a socket that was closed behind the library's back must be free of it. */
static void observe_reuse(void)
{
    int fd = open_can("vcan0"), pair[2];
    fclose(fdopen(fd, "r"));
    MUST(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, pair));
    char text[64];
    SHOW(pair[0] == fd);
    SHOW(write(pair[0], "short", 5));
    SHOW(read(pair[1], text, sizeof text));
    SHOW(shutdown(pair[0], SHUT_RDWR));
    close(pair[0]);
    close(pair[1]);
}

static void observe_passing(int peer)
{
    int pair[2], fd = open_can("vcan0");
    MUST(socketpair(AF_UNIX, SOCK_DGRAM, 0, pair));
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof fd)] = {0};
    struct msghdr message = {NULL, 0, &(struct iovec){&(char){0}, 1}, 1, control, sizeof control};
    struct cmsghdr *item = CMSG_FIRSTHDR(&message);
    *item = (struct cmsghdr){CMSG_LEN(sizeof fd), SOL_SOCKET, SCM_RIGHTS};
    memcpy(CMSG_DATA(item), &fd, sizeof fd);
    MUST(sendmsg(pair[0], &message, 0));
    MUST(recvmsg(pair[1], &message, 0));
    close(fd);
    memcpy(&fd, CMSG_DATA(item), sizeof fd);
    SHOW(write(fd, "short", 5));
    put(fd, 0x310);
    show_received("peer", peer);
    close(fd);
    close(pair[0]);
    close(pair[1]);
}

static void observe_children(int peer)
{
    int fd = open_can(NULL), status;
    fflush(stdout);
    if (MUST(fork()) == 0) {
        char number[16];
        snprintf(number, sizeof number, "%d", fd);
        MUST(bind_to(fd, "vcan0"));
        put(fd, 0x320);
        MUST(execl("/proc/self/exe", "conformance", number, NULL));
    }
    MUST(wait(&status));
    SHOW(status);
    put(fd, 0x321);
    show_received("peer", peer);
    close(fd);
}

static void *echo_to_self(void *argument)
{
    canid_t id = 0x330 + (uintptr_t)argument;
    uintptr_t heard = 0;
    for (int round = 0; round < ROUNDS; round++) {
        struct can_frame frame;
        int fd = open_can(NULL);
        MUST(
            setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, &(struct can_filter){id, CAN_SFF_MASK}, 8));
        MUST(set_int(fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, 1));
        MUST(bind_to(fd, "vcan1"));
        put(fd, id);
        await(fd);
        heard += read(fd, &frame, sizeof frame) == sizeof frame && frame.can_id == id;
        close(fd);
    }
    return (void *)heard;
}

static void *read_for_ever(void *fd)
{
    struct can_frame frame;
    return (void *)read(*(int *)fd, &frame, sizeof frame);
}

static void observe_threads(int silent)
{
    pthread_t threads[THREADS], reader;
    void *result;
    pthread_create(&reader, NULL, read_for_ever, &silent);
    for (uintptr_t i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, echo_to_self, (void *)i);
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], &result);
        printf("a thread heard itself %zu times\n", (size_t)result);
    }
    pthread_cancel(reader);
    pthread_join(reader, &result);
    SHOW(result == PTHREAD_CANCELED);
}

void observe_sharing(void)
{
    int peer = open_can("vcan0");
    observe_copies(peer);
    observe_reuse();
    observe_passing(peer);
    observe_children(peer);
    observe_threads(peer);
    close(peer);
}
