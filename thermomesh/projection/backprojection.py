"""From a frame's pixels to one view for each facet that it sees, with what lies in the mirror direction."""

import numpy as np
from numpy.typing import ArrayLike

from thermomesh.arrays import Array, Bools, Floats, Ints, checked, dot, dot_rows, in_blocks, length, ratio
from thermomesh.errors import InputError
from thermomesh.geom.surface import BLOCK, Surface
from thermomesh.geom.views import Lobe, Mirror, Views
from thermomesh.projection import pixels as px
from thermomesh.projection.lens import Lens
from thermomesh.projection.pixels import NEIGHBOURS, PixelHits, Use, widened
from thermomesh.projection.pose import Pose

_DULL, _SKY, _GROUND = -3, -2, -1


def back_project(
    facets: Surface,
    lens: Lens,
    pose: Pose,
    signal: ArrayLike,
    *,
    mirror_rays: bool = False,
    max_view_angle_deg: float = px.MAX_VIEW_ANGLE_DEG,
    edge_margin_px: int | None = None,
) -> Views:
    """One view for each facet that a frame sees: the mean of its pixels, with their angle and range.

    signal: (rows, columns), NaN or masked where a pixel is to be left out. Radiance mixes linearly and
    temperature does not, so give a band signal where the views are to be corrected.
    mirror_rays: also follow each pixel on in the mirror direction, which a specular or a rough material needs.
    Pixels beyond `max_view_angle_deg` or within `edge_margin_px` of an outline, a depth step or a part's border
    are left out. The margin is 2 by default, and more where the frame is blurred.
    """
    frame = np.ma.filled(np.ma.asarray(signal, np.float32), np.nan)
    if frame.shape != (lens.rows, lens.columns):
        raise InputError(
            f"the frame's shape is {frame.shape}, but the lens has {lens.rows} rows and {lens.columns} columns."
        )
    if not 0 < max_view_angle_deg <= 90 or edge_margin_px not in (None, *range(1, 51)):
        raise InputError(
            "max_view_angle_deg must be from 0 to 90, and edge_margin_px a whole number from 1 to 50."
        )
    traced = px.trace_pixels(facets, lens, _checked_pose(pose))
    part = np.where(traced.face < 0, -1, facets.part[traced.face])
    edges, margin_px = px.find_edges(traced, part), int(edge_margin_px or px.EDGE_MARGIN_PX)
    wider_px = 0 if edge_margin_px else px.blur_margin_px(frame, edges, margin_px)
    reasons = px.geometric_reasons(traced, edges, max_view_angle_deg, margin_px, wider_px)
    use = px.classify(len(part), reasons | {Use.UNDEFINED: ~np.isfinite(frame), Use.BACKGROUND: part < 0})
    pixels = np.flatnonzero(use == Use.USED)
    if not len(pixels):
        causes = ", ".join(f"{n:,} {Use(k).name.lower()}" for k, n in enumerate(np.bincount(use)) if n)
        raise InputError(
            f"no pixel shows a usable piece of the model ({causes}). Check the pose and the lens."
        )
    shiny = np.full(facets.part.max() + 1, mirror_rays)
    views = pixel_views(facets, traced, pixels, frame.ravel()[pixels], 0, shiny, wider_px, mirror_rays)
    return facet_views(facets, traced, pixels, views)


def render(facets: Surface, lens: Lens, pose: Pose, values: ArrayLike) -> Floats:
    """A (rows, columns) image of (n,) values, one for each facet; NaN where no facet's front shows."""
    if np.shape(values) != (len(facets),):
        raise InputError(f"values must hold one number for each of the {len(facets)} facets.")
    traced = px.trace_pixels(facets, lens, _checked_pose(pose))
    in_front = (traced.face >= 0) & (traced.cosine > 0)
    return traced.image(np.where(in_front, np.take(values, traced.face), np.nan))


def _checked_pose(pose: Pose) -> Pose:
    turn = checked("camera_from_world", pose.camera_from_world, 3, 3)
    if not np.allclose(turn @ turn.T, np.eye(3), atol=1e-3) or np.linalg.det(turn) < 0:
        raise InputError(
            "camera_from_world is no rotation. Its rows are the frame's right, down and forward."
        )
    return Pose(checked("position", pose.position, 3), turn)


def pixel_views(
    surface: Surface,
    traced: PixelHits,
    pixels: Ints,
    signal: Floats,
    shot: int,
    shiny_part: Bools,
    wider_px: int = 0,
    rough: bool = False,
) -> Views:
    """One view for each of `pixels`, whose signals are given. `wider_px` widens what counts as a mirrored edge."""
    range_m, lobe = traced.range_m[pixels], None
    if rough:
        normal_z = traced.normals[2, pixels]
        mirror_z = traced.directions[2, pixels] + 2 * traced.cosine[pixels] * normal_z
        lobe = Lobe(mirror_z, np.sign(traced.cosine[pixels]) * normal_z, np.full(len(pixels), -1, np.int32))
    return Views(
        facet=traced.face[pixels],
        shot=np.full(len(pixels), shot, np.int32),
        pixels=np.ones(len(pixels), np.float32),
        signal=signal.astype(np.float32),
        cosine=traced.cosine[pixels],
        range_m=range_m,
        footprint_m=range_m * np.float32(traced.lens.pixel_rad),
        mirror=trace_mirrors(surface, traced, pixels, shiny_part, wider_px) if shiny_part.any() else None,
        lobe=lobe,
    )


def facet_views(surface: Surface, traced: PixelHits, pixels: Ints, views: Views) -> Views:
    """Average the views of `pixels` by facet.

    A facet is seen when they cover half of it, or when its centre shows in one of them. A facet that is
    smaller than a pixel takes that pixel's view.
    """
    near, own = _near_the_frame(surface, traced, views.facet)
    off_axis = traced.lens.pixel_rays()[:, 2][pixels]
    pixel_m2 = (views.footprint_m * off_axis) ** 2 * off_axis / views.cosine
    covered_m2 = np.bincount(own, pixel_m2, len(near))
    seen = covered_m2 >= 0.5 * surface.areas_m2[near]
    rest = np.flatnonzero(~seen)
    shown, lent = _centres_in_view(surface, traced, pixels, near[rest])
    small = rest[shown]
    seen[small] = True
    bare = covered_m2[small] == 0

    facets, kept = near[seen].astype(np.int32), np.flatnonzero(seen[own])
    rows, group = np.append(kept, lent[bare]), (np.cumsum(seen) - 1)[np.append(own[kept], small[bare])]
    count = np.bincount(group, minlength=len(facets))
    range_m = _group_mean(views.range_m[rows], group, count)
    return Views(
        facet=facets,
        shot=views.shot[: min(1, len(facets))].repeat(len(facets)),
        pixels=count.astype(np.float32),
        signal=_group_mean(views.signal[rows], group, count),
        cosine=_group_mean(views.cosine[rows], group, count),
        range_m=range_m,
        footprint_m=range_m * np.float32(traced.lens.pixel_rad),
        mirror=None if views.mirror is None else _mean_mirror(views.mirror.take(rows), group, count),
        lobe=views.lobe
        and views.lobe.apply(lambda own: _group_mean(own[rows], group, count).astype(own.dtype)),
    )


def _group_mean(values: Floats, group: Ints, count: Array) -> Floats:
    return ratio(np.bincount(group, values.astype(float), len(count)), count, 0.0).astype(np.float32)


def _mean_mirror(mirror: Mirror, group: Ints, count: Ints) -> Mirror:
    sky = np.bincount(group, mirror.sky, len(count))
    zenith_rad = _group_mean(mirror.sky * mirror.zenith_rad, group, sky)
    variance = _group_mean(mirror.sky * (mirror.zenith_rad - zenith_rad[group]) ** 2, group, sky)
    # One pixel that meets the model stands for all that do.
    path = np.zeros(len(count), np.intp)
    path[group] = np.arange(len(group))
    met = np.flatnonzero(mirror.first >= 0)
    path[group[met]] = met
    return Mirror(
        sky=ratio(sky, count).astype(np.float32),
        ground=_group_mean(mirror.ground, group, count),
        zenith_rad=zenith_rad,
        spread_rad=np.sqrt(variance),
        first=mirror.first[path],
        first_cosine=mirror.first_cosine[path],
        second=mirror.second[path],
        second_z=mirror.second_z[path],
        at_horizon=_group_mean(mirror.at_horizon, group, count),
        at_object=_group_mean(mirror.at_object, group, count),
    )


def _centres_in_view(surface: Surface, traced: PixelHits, pixels: Ints, facets: Ints) -> tuple[Ints, Ints]:
    """The places in `facets` of those whose centre shows in one of `pixels`, and that pixel's place in its list."""
    lens, pose = traced.lens, traced.pose

    def pixel_of(own: Ints) -> Ints:
        offsets = surface.centres.take(own, axis=0) - pose.position
        column, row = np.rint(lens.project((pose.camera_from_world @ offsets.T).T)).T
        inside = (column >= 0) & (column < lens.columns) & (row >= 0) & (row < lens.rows)
        inside &= dot(offsets, surface.normals.take(own, axis=0)) < 0
        return np.where(inside, row * lens.columns + column, -1).astype(np.intp)

    # The last entry is that of no pixel.
    place = np.full(len(traced.face) + 1, -1, np.int32)
    place[pixels] = np.arange(len(pixels), dtype=np.int32)
    pixel = in_blocks(pixel_of, facets)
    rows = np.flatnonzero(place[pixel] >= 0)
    facets, pixel = facets[rows], pixel[rows]
    offsets = surface.centres.take(facets, axis=0) - pose.position
    range_m, shown = length(offsets), traced.face[pixel]
    near = np.abs(range_m - traced.range_m[pixel]) * traced.cosine[pixel] < 2 * range_m * lens.pixel_rad
    likely = np.flatnonzero(near & (surface.part[facets] == surface.part[shown]))
    # Only a ray tells a facet from one that lies just under it.
    rays = offsets.take(likely, axis=0) / range_m[likely, None]
    met = surface.caster.first_face(np.broadcast_to(pose.position, rays.shape), rays)
    visible = likely[met == facets[likely]]
    return rows[visible], place[pixel[visible]]


def _near_the_frame(surface: Surface, traced: PixelHits, met: Ints) -> tuple[Ints, Ints]:
    """The facets, in order, of the blocks that reach into the frame or are `met`; and where each of `met` is in them.

    With these a frame's work does not grow with the model around it.
    """
    (centres, radii_m), pose = surface.blocks, traced.pose
    inward = traced.lens.sides @ pose.camera_from_world
    within_m = (inward @ centres.T - (inward @ pose.position)[:, None]).min(axis=0)
    near = within_m > -radii_m
    near[near] = length(centres[near] - pose.position) - radii_m[near] < 1.1 * traced.range_m.max()
    block = met.astype(np.intp) // BLOCK
    near[block] = True
    blocks, moved = np.flatnonzero(near), np.empty(len(near), np.intp)
    moved[blocks] = (np.arange(len(blocks)) - blocks) * BLOCK
    facets = (blocks[:, None] * BLOCK + np.arange(BLOCK)).ravel()
    return facets[: np.searchsorted(facets, len(surface))], met + moved[block]


def trace_mirrors(
    surface: Surface, traced: PixelHits, pixels: Ints, shiny_part: Bools, wider_px: int
) -> Mirror:
    """One row for each of `pixels`. Rays are cast only from the parts that are mirror-like.

    Vectors are (3, n), as in `PixelHits`.
    """
    count, face, arriving = len(pixels), traced.face[pixels], traced.directions.take(pixels, axis=1)
    onward = arriving + 2 * traced.cosine[pixels] * traced.normals.take(pixels, axis=1)
    first, second = np.full((2, count), -1, np.int32)
    first_cosine, second_z = np.zeros((2, count), np.float32)

    shiny = shiny_part[surface.part[face]]
    cast = np.flatnonzero(shiny & ~surface.clear[face])
    camera, range_m = traced.pose.position.astype(np.float32)[:, None], traced.range_m[pixels[cast]]
    arriving, mirrored = arriving.take(cast, axis=1), onward.take(cast, axis=1)
    starts, ray = _reflected_ray(surface, face[cast], camera, arriving, range_m, mirrored)
    hits = surface.caster.cast(starts.T, ray.T, len(cast))
    met = np.flatnonzero(hits.face >= 0)
    cast, target = cast[met], hits.face[met]
    starts, arriving = starts.take(met, axis=1), ray.take(met, axis=1)
    normals, curved = surface.normal_rows.take(target, axis=1), np.flatnonzero(surface.patch[target] >= 0)
    normals[:, curved] = surface.smooth_normals(target[curved], hits.u[met[curved]], hits.v[met[curved]]).T
    cosine = -dot_rows(normals, arriving)
    mirrored = arriving + 2 * cosine * normals
    starts, ray = _reflected_ray(surface, target, starts, arriving, hits.distance[met], mirrored)
    first[cast], first_cosine[cast], second_z[cast] = target, np.abs(cosine), ray[2]
    again = np.flatnonzero(shiny_part[surface.part[target]])
    second[cast[again]] = surface.caster.first_face(starts.take(again, axis=1).T, ray.take(again, axis=1).T)

    upward = onward[2] > 0
    shown = np.where(first >= 0, surface.part[first], np.where(upward, _SKY, _GROUND))
    at_horizon, at_object = _mirrored_edges(traced, pixels, np.where(shiny, shown, _DULL), wider_px)
    return Mirror(
        sky=(shown == _SKY).astype(np.float32),
        ground=(shown == _GROUND).astype(np.float32),
        zenith_rad=np.arccos(np.clip(onward[2], 0, 1)),
        spread_rad=np.zeros(count, np.float32),
        first=first,
        first_cosine=first_cosine,
        second=second,
        second_z=second_z,
        at_horizon=at_horizon,
        at_object=at_object,
    )


def _reflected_ray(
    surface: Surface, face: Ints, origins: Floats, arriving: Floats, distance_m: Floats, onward: Floats
) -> tuple[Floats, Floats]:
    """The start and the direction of the ray that leaves `face`, on the side where the last one arrived."""
    normals = surface.normal_rows.take(face, axis=1)
    normals *= -np.sign(dot_rows(normals, arriving))
    points = origins + arriving * distance_m
    rounding_m = 2e-6 * (distance_m + dot_rows(np.abs(normals), np.abs(origins)))
    lift_m = surface.lift_m[face].astype(np.float32) + rounding_m
    # A smooth normal can mirror a grazing ray into its own flat face; keep the ray just clear of it.
    return points + lift_m * normals, onward + np.maximum(0, 0.01 - dot_rows(onward, normals)) * normals


def _mirrored_edges(traced: PixelHits, pixels: Ints, shown: Ints, wider_px: int) -> tuple[Floats, Floats]:
    flat = np.full(len(traced.face), _DULL, np.int32)
    flat[pixels] = shown
    image = traced.image(flat)
    horizon, outline = np.zeros((2, *image.shape), bool)
    for here, there in NEIGHBOURS:
        differs = (image[here] != image[there]) & (np.minimum(image[here], image[there]) > _DULL)
        solid = np.maximum(image[here], image[there]) >= 0
        for side in (here, there):
            horizon[side] |= differs & ~solid
            outline[side] |= differs & solid
    horizon, outline = widened(horizon, wider_px), widened(outline, wider_px)
    return horizon.ravel()[pixels].astype(np.float32), outline.ravel()[pixels].astype(np.float32)
