/* A plug-in is often closed because its file was replaced. Only its mapping still leads to the old
 * file then, so its frames are named first. */
#include "collectors/leaks/recording.h"
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/names/symbols.h"
#include "stackscan/stop/world.h"

static void name_frames(void *unused)
{
    (void)unused;
    symbols_before_unloading();
}

EXPORT int dlclose(void *handle)
{
    if (recording_depth) world_enter(name_frames, NULL);
    return NEXT(dlclose)(handle);
}
