// A quarter of a thick pipe. Made with Gmsh 4.15:
//   gmsh -3 pipe.geo -order 2 -format msh41 -bin -o pipe.msh
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 0.6, 2, Pi/2};
Cylinder(2) = {0, 0, 0, 0, 0, 0.6, 1, Pi/2};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Mesh.MeshSizeMax = 0.5;
Physical Surface("bore") = Surface In BoundingBox{-0.1, -0.1, -0.1, 1.1, 1.1, 0.7};
Physical Volume("steel") = {3};
