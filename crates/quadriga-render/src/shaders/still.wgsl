fn posed(vertex: Placed) -> Placed {
    return vertex;
}
